"""Several schedulers on the same channels and traffic."""

import os
import re
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from math import isclose
from operator import sub
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ltesim.analysis.bound import energy_bound
from ltesim.errors import InputError, SchedulerError
from ltesim.results import compare_index, store
from ltesim.results.card import notes_html
from ltesim.results.measures import bought
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.sim.simulation import Progress
from ltesim.studies.claim import claimed
from ltesim.studies.contenders import Schedulers, Seeds, contenders, count_runs, seed_list
from ltesim.studies.run_notes import Noted, gathered
from ltesim.studies.seed_means import estimate_of, figures, mean_summary
from ltesim.studies.trial import Trial
from ltesim.studies.workers.jobs import Packer, UnsendableError
from ltesim.studies.workers.orders import Order, run_orders
from ltesim.studies.workers.pool import open_pool, worker_count

if TYPE_CHECKING:
    import pandas as pd

_Result = dict[str, Any]
_WORKER_START_S = 4.0
"""Work that takes less than this is done sooner than workers could help with it."""


class Comparison:
    """What `compare` returns. docs/reference/sweeps.md describes the tables."""

    def __init__(
        self,
        summaries: list[dict[str, Any]],
        notes: list[str],
        bounds_j: dict[int, float] | None = None,
    ) -> None:
        self.bound_j = fmean(bounds_j.values()) if bounds_j else None
        """The mean of the seeds' `energy_bound`, if that was asked for."""
        if bounds_j:
            summaries = [one | {"bound_j": bounds_j[one["seed"]]} for one in summaries]
        self.notes = notes
        """The runs' notes, such as a picture rate that had to be assumed."""
        by_scheduler: dict[str, list[dict[str, Any]]] = {}
        for summary in summaries:
            by_scheduler.setdefault(summary["scheduler"], []).append(summary)
        first, *others = by_scheduler.values()
        self._rows = {
            "runs": summaries,
            "means": [mean_summary(runs) for runs in by_scheduler.values()],
            "differences": [
                _difference(runs, first, name)
                for runs in others
                for name in figures(first[0])
                if name != "bound_j"
            ],
        }

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """A row for each scheduler and seed, with the run's summary."""
        return self._table("runs")

    @cached_property
    def means(self) -> "pd.DataFrame":
        """The mean over the seeds, indexed by scheduler."""
        return self._table("means").set_index("scheduler")

    @cached_property
    def differences(self) -> "pd.DataFrame":
        """Each scheduler less the first, seed by seed, indexed by scheduler and measure."""
        return self._table("differences").set_index(["scheduler", "measure"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the rows of each table, with None for NaN, and the notes."""
        tables = {name: [dict(row) for row in rows] for name, rows in self._rows.items()}
        return {**tables, "notes": list(self.notes)}

    def __repr__(self) -> str:
        return "\n".join([self._headline().to_string(), *(f"Note: {one}" for one in self.notes)])

    def _repr_html_(self) -> str:
        return self._headline().to_html() + notes_html(self.notes)

    def _headline(self) -> "pd.DataFrame":
        bound = ["bound_j"] * (self.bound_j is not None)
        return self.means[
            ["device_energy_j", *bound, "transmit_energy_j", *bought(self._rows["means"])]
        ]

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        empty = ["scheduler", "baseline", "measure", "difference", "low", "high", "ratio"]
        table = pd.DataFrame(self._rows[name], columns=None if self._rows[name] else empty)
        return table.astype({key: float for key in table if table[key].isna().all()})


def compare(
    scenario: ScenarioLike,
    schedulers: Schedulers = ("ea", "ra", "ma"),
    *,
    seeds: Seeds = 1,
    bound: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each scheduler (a name, a class or an instance) on each seed. The first is the baseline.

    `seeds` is a list, or a count from the scenario's seed on. With `out`, each run is saved in a
    folder of its own there, and listed in compare.json. Unless `workers` says otherwise, processes
    are started only for many seeds that take long enough to repay it. With `bound`, `runs` and
    `means` also have `bound_j`, the seed's `energy_bound`.
    """
    chosen = load_scenario(scenario)
    field, seeds = contenders(chosen, schedulers), seed_list(chosen, seeds)
    count_runs([field, seeds])
    count = 1 if workers is None and len(seeds) == 1 else worker_count(workers)
    bounds_j = {seed: energy_bound(chosen, seed=seed) for seed in seeds} if bound else None
    trials = [Trial(chosen, one, seed) for seed in seeds for one in field]
    with ExitStack() as stack:
        if out is not None:
            folders = _folders(out, [one.label for one in field], seeds)
            parent, names = folders[0].parent, zip(trials, folders, strict=True)
            saved = [(path.name, trial.contender.label, trial.seed) for trial, path in names]
            stack.enter_context(claimed(parent, "comparison"))
            draft = stack.enter_context(compare_index.drafting(parent, saved))
            trials = [replace(t, out=draft / f.name) for t, f in zip(trials, folders, strict=True)]
        results = _run(trials, count, workers is not None, progress or (lambda share: None))
    notes = [
        Noted(trial.contender.label, f"seed={trial.seed}", result["notes"])
        for trial, result in zip(trials, results, strict=True)
    ]
    return Comparison([result["summary"] for result in results], gathered(notes), bounds_j)


def _run(trials: list[Trial], workers: int, eager: bool, progress: Progress) -> list[_Result]:
    """Run trials here, until it is worth starting workers for the rest: at once, if `eager`."""
    results: dict[int, _Result] = {}
    began = time.monotonic()
    for i, trial in enumerate(trials):
        spent_s, left = time.monotonic() - began, len(trials) - i
        slow = i > 0 and min(spent_s, spent_s / i * left) > _WORKER_START_S
        if workers > 1 and left > 1 and (eager or slow):
            if _run_in_workers(trials, results, workers, progress):
                break
            workers = 1
        try:
            results[i] = trial.run(lambda share: progress((len(results) + share) / len(trials)))
        except SchedulerError as error:
            raise SchedulerError(f"Seed {trial.seed}: {error}") from error.__cause__
    return [results[i] for i in range(len(trials))]


def _run_in_workers(
    trials: list[Trial], results: dict[int, _Result], workers: int, progress: Progress
) -> bool:
    """Fill in the missing results. False if a scheduler cannot leave this process."""
    packer, field = Packer(), {trial.contender.label: trial.contender for trial in trials}
    try:
        jobs = {label: packer.job(trials[0].scenario, one) for label, one in field.items()}
    except UnsendableError:
        return False
    index = {(trial.contender.label, trial.seed): i for i, trial in enumerate(trials)}
    orders = [Order(jobs[t.contender.label], t.seed, t.out) for t in trials[len(results) :]]
    with open_pool(workers) as pool:
        for order, outcome in run_orders(pool, orders):
            if not isinstance(outcome, dict):
                raise type(outcome)(f"Seed {order.seed}: {outcome}")
            results[index[order.job.label, order.seed]] = outcome
            progress(len(results) / len(trials))
    return True


def _folders(out: str | os.PathLike[str], labels: list[str], seeds: list[int]) -> list[Path]:
    """Where each run goes, seed by seed, if nothing else would be overwritten."""
    parent = Path(out).expanduser().absolute()
    if parent.is_file() or (parent / store.MANIFEST).exists():
        kind = "a file" if parent.is_file() else "a saved run"
        raise InputError(f"{out} is {kind}, so the runs cannot go there. Name another folder.")
    names = [re.sub(r"^\.|[^\w.+=-]|\.$", "_", label)[:60] or "_" for label in labels]
    suffixes = ["", *(f"-seed{seed}" for seed in seeds[1:])]
    folders = [parent / f"{name}{suffix}" for suffix in suffixes for name in names]
    if len({folder.name.casefold() for folder in folders}) < len(folders):
        raise InputError(f"Two of {', '.join(labels)} would be saved in one folder. Rename one.")
    if compare_index.INDEX in (name.casefold() for name in names):
        raise InputError(f"{compare_index.INDEX} is the name of the index. Rename that scheduler.")
    compare_index.check_replaceable(parent)
    for folder in folders:
        if folder.exists():
            store.check_replaceable(folder)
    return folders


def _difference(
    runs: list[dict[str, Any]], baseline: list[dict[str, Any]], name: str
) -> dict[str, Any]:
    """A figure's paired difference, over the seeds for which both schedulers have it."""
    pairs = [(ours[name], theirs[name]) for ours, theirs in zip(runs, baseline, strict=True)]
    pairs = [pair for pair in pairs if None not in pair]
    mean, margin = estimate_of(
        name, [0 if isclose(*pair, rel_tol=1e-12) else sub(*pair) for pair in pairs]
    )
    whole = sum(theirs for _, theirs in pairs)
    return {
        "scheduler": runs[0]["scheduler"],
        "baseline": baseline[0]["scheduler"],
        "measure": name,
        "difference": mean,
        "low": None if mean is None or margin is None else mean - margin,
        "high": None if mean is None or margin is None else mean + margin,
        "ratio": sum(ours for ours, _ in pairs) / whole if whole else None,
    }
