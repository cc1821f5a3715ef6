"""`compare.json`: which runs of a folder make up a comparison, and in what order."""

import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ltesim.errors import InputError
from ltesim.results import store
from ltesim.results.folder import draft_file
from ltesim.results.strays import copy_strays

INDEX = "compare.json"
_DRAFT = ".compare.partial"
_FORMAT, _FORMAT_VERSION = "ltesim-compare", 1


@contextmanager
def drafting(folder: Path, runs: Iterable[tuple[str, str, int]]) -> Iterator[Path]:
    """A hidden folder for the runs, which replace their namesakes once the block has ended well.

    `runs` has each one's folder name, scheduler and seed, the baseline first. The caller must have
    `folder` to itself.
    """
    draft = folder / _DRAFT
    if (draft / INDEX).exists() and not draft.is_symlink():
        _move_in(draft, folder)
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    rows = [dict(zip(("folder", "scheduler", "seed"), run, strict=True)) for run in runs]
    index = {"format": _FORMAT, "format_version": _FORMAT_VERSION, "runs": rows}
    try:
        yield draft
        with draft_file(draft / INDEX) as file:
            file.write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    _move_in(draft, folder)


def _move_in(draft: Path, folder: Path) -> None:
    """The index goes last. While it is in the draft, the folder may be part old and part new."""
    names = sorted(set(_listed(draft) or ()).intersection(os.listdir(draft)))
    try:
        check_replaceable(folder)
        for old in filter(Path.exists, (folder / name for name in names)):
            store.check_replaceable(old)
    except InputError as error:
        aside = draft.rename(folder / f"compare-{secrets.token_hex(4)}")
        raise InputError(f"{error} The new results are in {aside}.") from None
    for name in names:
        if (folder / name).exists():
            copy_strays(folder / name, draft / name)
            (folder / name).rename(draft / f".{name}")
        (draft / name).rename(folder / name)
    (draft / INDEX).replace(folder / INDEX)
    shutil.rmtree(draft, ignore_errors=True)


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
    if (folder / _DRAFT / INDEX).exists():
        raise InputError(
            f"A comparison was stopped while it replaced the runs in {folder}, so they may be of "
            "two comparisons. Run it again."
        )
    present = sorted(path.parent.name for path in folder.glob(f"[!.]*/{store.MANIFEST}"))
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
