"""A tuning from start to end: the scenario's own result, the search, and fresh seeds."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ltesim.errors import InputError
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.scenario.schedulers import SchedulerLike
from ltesim.scenario.schema import Scenario
from ltesim.sim.simulation import Progress
from ltesim.studies.contenders import Seeds, contenders, seed_list
from ltesim.studies.run_notes import gathered
from ltesim.studies.seed_means import mean_summary, ratio_of_means
from ltesim.studies.sweep.grid import cell
from ltesim.studies.sweep.journal import open_journal
from ltesim.studies.tuning.bench import Bench
from ltesim.studies.tuning.outcome import Tuning
from ltesim.studies.tuning.pasting import changed_lines
from ltesim.studies.tuning.search import Score, Search
from ltesim.studies.tuning.space import Point, Space, Vary, check_values
from ltesim.studies.tuning.targets import (
    Figures,
    Target,
    all_targets,
    excess,
    front_measure,
    stated_targets,
)
from ltesim.studies.workers.pool import open_pool, worker_count

if TYPE_CHECKING:
    import pandas as pd

TABLE, PLOT = "tune.csv", "tune.png"


def tune(
    scenario: ScenarioLike,
    vary: Vary | None = None,
    scheduler: SchedulerLike | None = None,
    *,
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    seeds: Seeds = 3,
    fresh_seeds: Seeds = 10,
    max_settings: int = 300,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Search for the settings with the least device energy within limits, and confirm them.

    `vary` maps keys to their values, or to None for those that TS 36.331 can signal; without it,
    the DRX and release timers are searched. `at_most` and `at_least` map figures of the summary to
    limits on their means. What has no limit gets one near the scenario's own result. The folder
    `out` gets a table and a plot, and keeps each run, so that the same call resumes.
    """
    chosen = load_scenario(scenario)
    if not isinstance(max_settings, Integral) or max_settings < 1:
        raise InputError(f"max_settings should be at least 1, not {max_settings!r}.")
    if workers is not None and cluster is not None:
        raise InputError("Give workers or a cluster, not both: a cluster has its own.")
    if isinstance(scheduler, str) and scheduler and ":" not in scheduler:
        chosen, scheduler = chosen.changed({"scheduler.kind": scheduler}), None
    space, common = Space(chosen, vary), seed_list(chosen, seeds)
    if scheduler is not None and any(axis.name.startswith("scheduler") for axis in space.axes):
        raise InputError("To vary a scheduler or its options, name it in the scenario.")
    for variant in check_values(space, chosen, vary):
        contenders(variant, [scheduler or variant.scheduler.kind])
    plan = _Plan(
        scenario=chosen,
        space=space,
        stated=stated_targets(at_most, at_least),
        seeds=common,
        fresh_seeds=_fresh(chosen, common, fresh_seeds),
        most=max_settings,
    )
    count, folder = worker_count(workers), None if out is None else Path(out).expanduser()
    with open_journal(folder, TABLE) as journal:
        with open_pool(count, cluster) as pool:
            tuning = plan.carry_out(Bench(chosen, scheduler, pool, journal), progress)
        if folder is not None:
            _save(tuning, folder)
    return tuning


@dataclass(frozen=True)
class _Plan:
    scenario: Scenario
    space: Space
    stated: list[Target]
    seeds: list[int]
    fresh_seeds: list[int]
    most: int

    def carry_out(self, bench: Bench, progress: Progress | None) -> Tuning:
        import pandas as pd

        own = mean_summary(bench.summaries([{}], self.seeds)[0])
        targets, means = all_targets(self.stated, own), dict[Point, Figures]()

        def measure(points: list[Point]) -> list[Score]:
            runs = bench.summaries([self.space.settings(one) for one in points], self.seeds)
            means.update(zip(points, map(mean_summary, runs), strict=True))
            if progress:
                progress(len(means) / (min(self.most, self.space.size) + 1))
            return [Score(excess(targets, means[p]), means[p]["device_energy_j"]) for p in points]

        search = Search(self.space, measure, self.most)
        settings = self.space.settings(best := search.run())
        before, after = bench.summaries([{}, settings], self.fresh_seeds)
        fresh = [mean_summary(before), mean_summary(after)]
        ratio, margin = ratio_of_means(
            *([x["device_energy_j"] for x in r] for r in (after, before))
        )
        noted = bench.notes("own", {}, self.fresh_seeds)
        noted += bench.notes("tuned", settings, self.fresh_seeds)
        if progress:
            progress(1.0)
        return Tuning(
            settings=settings,
            scenario=self.scenario.changed(settings),
            toml=changed_lines(self.scenario, self.scenario.changed(settings)),
            tried=self._tried(means, best, targets, own),
            limits=pd.DataFrame(_limit_rows(targets, means[best], fresh), columns=_LIMIT_COLUMNS),
            fresh=pd.DataFrame(fresh, index=pd.Index(["own", "tuned"], name="settings")),
            own=own,
            energy_ratio=None if math.isnan(ratio) else ratio,
            energy_margin=None if math.isnan(margin) else margin,
            seeds=self.seeds,
            fresh_seeds=self.fresh_seeds,
            runs=bench.runs,
            reused=bench.reused,
            notes=gathered(noted) + self._cautions(search),
        )

    def _tried(
        self, means: Mapping[Point, Figures], best: Point, targets: list[Target], own: Figures
    ) -> "pd.DataFrame":
        import pandas as pd

        front = _front(means, targets, own)
        return pd.DataFrame(
            {name: cell(value) for name, value in self.space.named(point).items()}
            | {"within_limits": not excess(targets, row), "on_front": point in front}
            | {"chosen": point == best}
            | {name: math.nan if value is None else value for name, value in row.items()}
            for point, row in means.items()
        )

    def _cautions(self, search: Search) -> list[str]:
        notes = []
        if search.cut_short:
            notes.append(
                f"The search stopped at its limit of {self.most:,} settings, so a better one may "
                "be near. Raise --max-settings."
            )
        if any(axis.timer == "idle_after_ms" for axis in self.space.axes):
            notes.append("What releases and promotions cost the network in signalling is left out.")
        return notes


_LIMIT_COLUMNS = (
    *("measure", "side", "stated", "limit", "value", "met"),
    *("fresh_limit", "fresh_value", "fresh_met"),
)


def _limit_rows(targets: list[Target], searched: Figures, fresh: Sequence[Figures]) -> list[Any]:
    """A limit that comes from the scenario's own result comes from that on the same seeds."""
    own, tuned = fresh
    return [
        (
            *(one.measure, "at most" if one.at_most else "at least", one.stated),
            *(one.value, searched[one.measure], not one.excess(searched)),
            *(again.value, tuned[one.measure], not again.excess(tuned)),
        )
        for one, again in ((one, one.beside(own)) for one in targets)
    ]


def _front(means: Mapping[Point, Figures], targets: list[Target], own: Figures) -> set[Point]:
    """Of those within all limits but the delay's, each that no quicker one matches in energy."""
    measure, alike = front_measure(own)
    others = [target for target in targets if target.measure not in alike]
    sign = -1 if measure.endswith("bps") else 1
    front, least_j = set(), math.inf
    for _, energy_j, point in sorted(
        (sign * row[measure], row["device_energy_j"], point)
        for point, row in means.items()
        if row[measure] is not None and not excess(others, row)
    ):
        if energy_j < least_j:
            front.add(point)
            least_j = energy_j
    return front


def _fresh(scenario: Scenario, used: list[int], wanted: Seeds) -> list[int]:
    if isinstance(wanted, Integral):
        wanted = range(max(used) + 1, max(used) + 1 + int(wanted))
    try:
        fresh = seed_list(scenario, wanted)
    except InputError as error:
        raise InputError(f"fresh_seeds: {error}") from None
    if shared := set(fresh) & set(used):
        raise InputError(f"Seed {min(shared)} is one of the search's, so it is not fresh.")
    return fresh


def _save(tuning: Tuning, folder: Path) -> None:
    from ltesim.results.folder import draft_file
    from ltesim.results.spreadsheet import write_csv

    (folder / PLOT).unlink(missing_ok=True)  # an earlier one must not stand beside this table
    write_csv(tuning.tried, folder / TABLE)
    with draft_file(folder / PLOT) as draft:
        tuning.plot().savefig(draft, format="png")
