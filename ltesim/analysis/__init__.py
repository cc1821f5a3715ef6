"""Where the joules went, as pandas tables. docs/reference/analysis.md is the reference.

Each function takes a run, several, or several by label; a saved run's folder stands for the run.
"""

from ltesim.analysis.aggregates import delays, totals
from ltesim.analysis.comparison import difference, mismatches
from ltesim.analysis.energy import by_phase, by_state, power, sleeps

__all__ = [
    "by_phase",
    "by_state",
    "delays",
    "difference",
    "mismatches",
    "power",
    "sleeps",
    "totals",
]
