"""Runs the paper's study, and saves it."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ltesim.errors import InputError
from ltesim.results.folder import replacing
from ltesim.results.spreadsheet import write_csv
from ltesim.studies.paper.batches import batches, run_all
from ltesim.studies.paper.claims import claims_table
from ltesim.studies.paper.tables import energy_tables, timing_table
from ltesim.studies.sweeps.dispatch import worker_count
from ltesim.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_DROPS = 50_000

_MANIFEST, _FORMAT = "paper.json", "ltesim-paper"
_TABLES = "claims", "means", "ratios", "timing"


@dataclass(frozen=True, eq=False, repr=False)
class PaperStudy:
    """What `reproduce_paper` returns. docs/paper.md describes the tables."""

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
        with replacing(Path(out).expanduser(), _check_replaceable) as draft:
            self._write(draft)

    def __repr__(self) -> str:
        return self.claims.to_string(float_format="{:.4g}".format)

    def _write(self, folder: Path) -> None:
        for name in _TABLES:
            write_csv(getattr(self, name), folder / f"{name}.csv")
        for name, figure in self.figures().items():
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf")
        files = sorted(path.name for path in folder.iterdir())
        about = {"format": _FORMAT, "ltesim": __version__, "drops": self.drops, "seed": self.seed}
        (folder / _MANIFEST).write_text(json.dumps(about | {"files": files}, indent=2) + "\n")

    def _plain(self) -> dict[str, Any]:
        """Everything as JSON can hold it, with None for NaN."""
        tables = {name: getattr(self, name).astype(object) for name in _TABLES}
        rows = {name: t.where(t.notna(), None).to_dict("records") for name, t in tables.items()}
        return {"drops": self.drops, "seed": self.seed, **rows}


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
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed should be a whole number of at least 0, not {seed!r}.")
    settings = int(drops), int(seed), worker_count(workers), progress or (lambda share: None)
    if out is None:
        return _run(*settings)
    with replacing(Path(out).expanduser(), _check_replaceable) as draft:
        study = _run(*settings)
        study._write(draft)
    return study


def _run(drops: int, seed: int, workers: int, progress: Callable[[float], None]) -> PaperStudy:
    work, parts = batches(drops, seed), []
    for part in run_all(work, workers):
        parts.append(pd.DataFrame(part))
        progress(len(parts) / len(work))
    rows = pd.concat(parts, ignore_index=True)
    means, ratios = energy_tables(rows)
    return PaperStudy(drops, seed, claims_table(ratios), means, ratios, timing_table(rows))


def _check_replaceable(folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so the figures cannot go there. Name a folder.")
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        own = {_MANIFEST, *manifest["files"]} if manifest["format"] == _FORMAT else set()
    except (OSError, ValueError, KeyError, TypeError):
        own = set()
    if others := sorted(p.name for p in folder.iterdir() if p.name not in own or p.is_dir()):
        raise InputError(
            f"{folder} holds {others[0]}, which `ltesim paper` did not write, so it is left as it "
            "is. Name a new or empty folder."
        )
