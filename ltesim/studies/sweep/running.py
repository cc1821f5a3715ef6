"""Scenario keys x schedulers x seeds, into one table."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ltesim.errors import InputError
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.sim.simulation import Progress
from ltesim.studies.contenders import Schedulers, Seeds
from ltesim.studies.run_notes import Noted, gathered
from ltesim.studies.seed_means import figures
from ltesim.studies.sweep.grid import cell, describe
from ltesim.studies.sweep.journal import PLOT, TABLE, Journal, open_journal
from ltesim.studies.sweep.plan import Campaign
from ltesim.studies.workers.orders import Order, run_orders
from ltesim.studies.workers.pool import open_pool, worker_count

if TYPE_CHECKING:
    import pandas as pd


class Swept(NamedTuple):
    table: "pd.DataFrame"
    reused: int
    failures: list[str]
    notes: list[str]


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    schedulers: Schedulers | None = None,
    *,
    seeds: Seeds = 1,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Run each combination of `vary`'s values under each scheduler and seed: a row for each run.

    Keys are as for `--set`: {"devices.count": [10, 20, 40]}. `seeds` is a list, or a count from the
    scenario's seed on. Runs go to `workers` local processes, or to the Dask scheduler at `cluster`.
    The folder `out` gets the table and its plot, and keeps each run as it ends, so that the same
    call resumes. A run that fails gives a warning, and a row with its `error` and no figures.
    """
    plan = Campaign(load_scenario(scenario), {} if vary is None else vary, schedulers, seeds)
    swept = carry_out(plan, out, workers, cluster, progress)
    for note in swept.notes:
        warnings.warn(note, stacklevel=2)
    if swept.failures:
        runs = "1 run" if len(swept.table) == 1 else f"{len(swept.table)} runs"
        count = f"{len(swept.failures)} of {runs} failed"
        warnings.warn(f"{count}. The first: {swept.failures[0]}", RuntimeWarning, stacklevel=2)
    return swept.table


def carry_out(
    plan: Campaign,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    cluster: str | None,
    progress: Progress | None,
) -> Swept:
    if workers is not None and cluster is not None:
        raise InputError("Give workers or a cluster, not both: a cluster has its own.")
    workers, folder = worker_count(workers), None if out is None else Path(out).expanduser()
    orders = [Order(entry.job, seed) for seed in plan.seeds for entry in plan.entries]
    errors: dict[str, str] = {}
    with open_journal(folder) as journal:
        new = [order for order in orders if order.job.key(order.seed) not in journal.results]
        distinct = {order.job.key(order.seed): order for order in new}
        reused = len(orders) - len(new)
        if distinct:
            with open_pool(workers, cluster) as pool:
                for done, (order, outcome) in enumerate(run_orders(pool, distinct.values()), 1):
                    if isinstance(outcome, dict):
                        journal.add(order.job.key(order.seed), outcome)
                    else:
                        errors[order.job.key(order.seed)] = str(outcome)
                    if progress:
                        progress((reused + done) / (reused + len(distinct)))
        swept = _collect(plan, journal, errors, reused)
        if folder is not None:
            _save(swept, folder)
    return swept


def _collect(plan: Campaign, journal: Journal, errors: Mapping[str, str], reused: int) -> Swept:
    import pandas as pd

    rows, failures, notes = [], [], []
    for point, job in plan.entries:
        for seed in plan.seeds:
            row = {key: cell(value) for key, value in point.items()}
            row |= {"scheduler": job.label, "seed": seed}
            place = describe(point | {"seed": seed})
            if result := journal.results.get(job.key(seed)):
                summary = result["summary"]
                row |= {name: value for name, value in summary.items() if name not in row}
                row["delivered_mbps"] = summary["delivered_bits"] / summary["duration_s"] / 1e6
                notes.append(Noted(job.label, place, result["notes"]))
            else:
                row["error"] = errors[job.key(seed)]
                failures.append(f"{place}: {row['error']}")
            rows.append(row)
    columns = [name for name in max(rows, key=len) if name != "error"]
    table = pd.DataFrame(rows, columns=[*columns, "error"])
    absent = [name for name in figures(dict.fromkeys(columns)) if table[name].isna().all()]
    kinds = {**dict.fromkeys(absent, "float64"), "error": "string"}
    if failures:  # counts stay whole beside the gaps
        whole = [name for name, value in max(rows, key=len).items() if type(value) is int]
        kinds |= {name: "Int64" for name in whole if table[name].isna().any()}
    table = table.astype(kinds)
    return Swept(table, reused, failures, gathered(notes))


def _save(swept: Swept, folder: Path) -> None:
    from ltesim.results.folder import draft_file
    from ltesim.results.spreadsheet import write_csv
    from ltesim.studies.sweep.plot import plot_sweep

    (folder / PLOT).unlink(missing_ok=True)  # an earlier sweep's must not stand beside this table
    write_csv(swept.table, folder / TABLE)
    if len(swept.failures) < len(swept.table):
        with draft_file(folder / PLOT) as draft:
            plot_sweep(swept.table).savefig(draft, format="png")
