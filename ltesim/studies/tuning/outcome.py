"""What a tuning found, and how that held up on seeds that it had not seen."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ltesim.results.measures import records, shown, verdict
from ltesim.scenario.schema import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Tuning:
    """docs/reference/tune.md describes the tables."""

    settings: dict[str, Any]
    """The choice, as for `Scenario.changed`. Unless `found`, the nearest to the limits."""
    scenario: Scenario
    """With those settings."""
    toml: str
    tried: "pd.DataFrame"
    """A row for each setting, in the order of the search."""
    limits: "pd.DataFrame"
    fresh: "pd.DataFrame"
    """The means on the fresh seeds: a row `own` and a row `tuned`."""
    own: dict[str, Any]
    """The scenario's own means on the search's seeds."""
    energy_ratio: float | None
    """Tuned over own, on the fresh seeds."""
    energy_margin: float | None
    """Half of that ratio's 95% interval."""
    seeds: list[int]
    fresh_seeds: list[int]
    runs: int
    reused: int
    notes: list[str]

    @property
    def found(self) -> bool:
        """Whether any setting met the limits on the search's seeds."""
        return bool(self.tried["within_limits"].any())

    @property
    def confirmed(self) -> bool:
        """Whether the choice met them on the fresh seeds too."""
        return self.found and bool(self.limits["fresh_met"].all())

    @property
    def finding(self) -> str:
        """The result in words."""
        own, tuned = records(self.fresh)
        spends = f"{shown('device_energy_j', tuned['device_energy_j'])} J"
        if (ratio := self.energy_ratio) is not None:
            margin = self.energy_margin
            chance = " (within chance)" if margin and abs(ratio - 1) < margin else ""
            spread = f" ± {margin:.3f}" if margin else ""
            spends = f"{ratio:.3f}{spread} times the scenario's own energy{chance}"
        buys = f"On the fresh seeds it spends {spends}, with {verdict(tuned, own)}."
        if not self.found:
            return (
                f"No setting that was tried meets the limits. The nearest has "
                f"{self._misses('')}. {buys}"
            )
        if not self.confirmed:
            return (
                f"Not confirmed: the choice met the limits in the search, but on the fresh seeds "
                f"has {self._misses('fresh_')}. Search on more seeds, or with tighter limits. "
                f"{buys}"
            )
        if tuned["device_energy_j"] >= own["device_energy_j"]:
            return f"The choice meets the limits, but saves nothing. {buys}"
        return f"Confirmed: the choice meets the limits. {buys}"

    def plot(self) -> "Figure":
        """Energy against delay, with its front, and against each other limited measure."""
        from ltesim.studies.tuning.plot import plot_tuning

        return plot_tuning(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the scenario, as JSON can hold it."""
        tables = {name: records(getattr(self, name)) for name in ("limits", "tried")}
        tables["fresh"] = records(self.fresh.reset_index())
        names = (
            *("found", "confirmed", "finding", "settings", "toml", "energy_ratio", "energy_margin"),
            *("seeds", "fresh_seeds", "runs", "reused", "notes", "own"),
        )
        return {name: getattr(self, name) for name in names} | tables

    def __str__(self) -> str:
        return f"{self.finding}\n\n{self.toml}".rstrip()

    def _misses(self, prefix: str) -> str:
        return " and ".join(
            f"{row['measure']} {shown(row['measure'], row[prefix + 'value'])} "
            f"({row['side']} {shown(row['measure'], row[prefix + 'limit'])})"
            for row in records(self.limits)
            if not row[prefix + "met"]
        )
