"""Runs the paper's study, and saves it."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ltesim.errors import InputError
from ltesim.results.measures import records
from ltesim.results.spreadsheet import write_csv
from ltesim.results.study_folder import study_folder
from ltesim.studies.contenders import checked_seed
from ltesim.studies.paper.batches import batches, run_all
from ltesim.studies.paper.claims import claims_table
from ltesim.studies.paper.tables import energy_tables, timing_table
from ltesim.studies.workers.pool import worker_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_DROPS = 50_000

_TABLES = "claims", "means", "ratios", "timing"


@dataclass(frozen=True, eq=False, repr=False)
class PaperStudy:
    """What `reproduce_paper` returns. docs/findings/paper.md describes the tables."""

    drops: int
    seed: int
    claims: pd.DataFrame
    means: pd.DataFrame
    ratios: pd.DataFrame
    timing: pd.DataFrame

    def figures(self) -> dict[str, "Figure"]:
        """`figure2` to `figure5`, and `snr`."""
        from ltesim.studies.paper.figures import draw_all

        return draw_all(self.means, self.ratios, self.timing)

    def save(self, out: str | os.PathLike[str]) -> None:
        """Write the figures and tables, whole or not at all, to a folder that holds no others."""
        with study_folder(out, "paper", {"drops": self.drops, "seed": self.seed}) as draft:
            self._write(draft)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: `drops`, `seed`, and the rows of each table, with None for NaN."""
        rows = {name: records(getattr(self, name)) for name in _TABLES}
        return {"drops": self.drops, "seed": self.seed, **rows}

    def __repr__(self) -> str:
        return self.claims.to_string(float_format="{:.4g}".format)

    def _write(self, folder: Path) -> None:
        for name in _TABLES:
            write_csv(getattr(self, name), folder / f"{name}.csv")
        for name, figure in self.figures().items():
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf")


def reproduce_paper(
    drops: int = 1000,
    *,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> PaperStudy:
    """Run the paper's single-frame study with `drops` random cells at each point.

    `workers` is the number of processes, by default one per core; it changes only running times.
    With `out`, the figures and tables are saved in that folder. `progress` gets the share done.
    """
    if not isinstance(drops, Integral) or not 1 <= drops <= MAX_DROPS:
        raise InputError(f"drops should be from 1 to {MAX_DROPS:,}, not {drops!r}.")
    seed = checked_seed(seed)
    settings = int(drops), seed, worker_count(workers), progress or (lambda share: None)
    if out is None:
        return _run(*settings)
    with study_folder(out, "paper", {"drops": int(drops), "seed": seed}) as draft:
        study = _run(*settings)
        study._write(draft)
    return study


def _run(drops: int, seed: int, workers: int, progress: Callable[[float], None]) -> PaperStudy:
    work, parts = batches(drops, seed), {}
    with closing(run_all(work, workers)) as finished:
        for batch, part in finished:
            parts[batch] = pd.DataFrame(part)
            progress(len(parts) / len(work))
    rows = pd.concat([parts[batch] for batch in work], ignore_index=True)
    means, ratios = energy_tables(rows)
    return PaperStudy(drops, seed, claims_table(ratios), means, ratios, timing_table(rows))
