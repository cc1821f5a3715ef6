"""Where the joules went, as pandas tables. docs/analysis.md is the reference.

Each function takes a run, several, or several by label; a saved run's folder stands for the run.
"""

from ltesim.results.analysis.comparison import difference, mismatches
from ltesim.results.analysis.energy import by_state, power, sleeps
from ltesim.results.analysis.totals import delays, totals

__all__ = ["by_state", "delays", "difference", "mismatches", "power", "sleeps", "totals"]
