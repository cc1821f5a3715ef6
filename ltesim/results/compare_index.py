"""`compare.json`: which runs of a folder make up a comparison, and in what order."""

import json
from collections.abc import Iterable
from pathlib import Path

from ltesim.errors import InputError
from ltesim.results.folder import draft_file
from ltesim.results.store import MANIFEST

INDEX = "compare.json"
_FORMAT, _FORMAT_VERSION = "ltesim-compare", 1


def write_index(folder: Path, runs: Iterable[tuple[str, str, int]]) -> None:
    """List each run's folder name, scheduler and seed. The first run is the baseline."""
    check_replaceable(folder)
    rows = [dict(zip(("folder", "scheduler", "seed"), run, strict=True)) for run in runs]
    index = {"format": _FORMAT, "format_version": _FORMAT_VERSION, "runs": rows}
    with draft_file(folder / INDEX) as draft:
        draft.write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")


def check_replaceable(folder: Path) -> None:
    if (folder / INDEX).exists() and _listed(folder) is None:
        raise InputError(
            f"{folder / INDEX} is not an index that this ltesim wrote, so it is left as it is. "
            "Name another folder."
        )


def runs_in(folder: Path) -> tuple[list[Path], list[str]]:
    """The runs that a folder of runs stands for, and notes on those that are left out.

    Of a comparison, they are those of its first seed. Of any other folder, all by name.
    """
    present = sorted(path.parent.name for path in folder.glob(f"[!.]*/{MANIFEST}"))
    if not present or not (folder / INDEX).exists():
        return [folder / name for name in present], []
    if (seeds := _listed(folder)) is None:
        raise InputError(
            f"{folder / INDEX} is damaged, or is not an index that this ltesim reads. Name each "
            "run's folder instead."
        )
    first, *later = dict.fromkeys(seeds.values())
    chosen, notes = [name for name, seed in seeds.items() if seed == first], []
    if missing := [name for name in chosen if name not in present]:
        raise InputError(
            f"{folder / INDEX} lists the run {missing[0]}, which is not there. Name each run's "
            "folder instead."
        )
    if later:
        notes.append(
            f"{folder} holds a comparison on {len(later) + 1} seeds, and only seed {first} is "
            "shown. For another, name its runs' folders."
        )
    if others := [name for name in present if name not in seeds]:
        named = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
        notes.append(f"Left out, as not part of the last comparison in {folder}: {named}.")
    return [folder / name for name in chosen], notes


def _listed(folder: Path) -> dict[str, int] | None:
    """Each run's seed by the name of its folder, if the index is one of ours."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        ours = index["format"] == _FORMAT and index["format_version"] <= _FORMAT_VERSION
        seeds = {str(run["folder"]): int(run["seed"]) for run in index["runs"]}
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None
    return seeds if ours and seeds else None
