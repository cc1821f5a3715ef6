"""A folder or a file that appears whole or not at all."""

import contextlib
import ctypes
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from ltesim.errors import InputError
from ltesim.results.strays import copy_strays, is_stray


@contextlib.contextmanager
def replacing(target: Path, check: Callable[[Path], None]) -> Iterator[Path]:
    """A hidden folder to write in, which takes the place of `target` once the block has ended well.

    `check` raises InputError if an existing `target` must not be replaced. It is asked before the
    work, and again after it. What `is_stray` in the earlier folder is kept.
    """
    shown, target = target, target.resolve()
    if target.exists():
        check(shown)
    if target == Path.cwd().resolve():
        raise InputError(f"{shown} is the working folder. Name a folder inside it for the results.")
    prefix = f".{target.name[:100]}.partial-"
    draft = target.with_name(prefix + secrets.token_hex(4))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target.parent, prefix)
        with _locked(draft):
            try:
                draft.mkdir()
                yield draft
                for path in filter(Path.is_file, draft.rglob("*")):
                    _flush(path)
                _move_in(draft, target, check)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        place = error.filename if error.filename and prefix not in str(error.filename) else shown
        if isinstance(error, FileExistsError) and target.is_relative_to(place):
            reason = "This is a file, so it cannot hold a folder"
        raise OSError(error.errno, f"{reason}. Nothing there was changed.", str(place)) from error


@contextlib.contextmanager
def draft_file(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the place of `path` once the block has ended well."""
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.partial-{secrets.token_hex(4)}")
    try:
        yield draft
        _flush(draft)
        draft.replace(target)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_new(path: Path, content: bytes) -> None:
    """Write a file whole or not at all. Raises FileExistsError if anything has its name."""
    path.touch(exist_ok=False)
    try:
        with draft_file(path) as draft:
            draft.write_bytes(content)
    except BaseException:
        path.unlink()
        raise


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Give a path to an error of the system that has none, as those of an open file do."""
    try:
        yield
    except OSError as error:
        if error.filename:
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def check_holds_only(folder: Path, own: set[str], whose: str) -> None:
    """Refuse a folder that holds anything but the files named in `own`, and strays."""
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so results cannot go there. Name a folder.")
    held = (path for path in folder.iterdir() if not is_stray(path))
    if others := sorted(p.name for p in held if p.name not in own or not p.is_file()):
        raise InputError(
            f"{folder} holds {others[0]}, which is not part of {whose}, so it is left as it is. "
            "Name a new or empty folder."
        )


def _move_in(draft: Path, target: Path, check: Callable[[Path], None]) -> None:
    if not target.exists():
        draft.rename(target)
        return
    aside = target.with_name(f"{target.name[:100]}-{draft.name[-8:]}")
    try:
        check(target)
    except InputError as error:
        draft.rename(aside)
        raise InputError(f"{error} The new results are in {aside}.") from None
    copy_strays(target, draft)
    if _exchanged(draft, target):
        return
    target.rename(aside)  # a kill at this instant leaves the earlier result whole, in plain view
    try:
        draft.rename(target)
    except BaseException:
        aside.rename(target)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _exchanged(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform != "linux":
        return False
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return rename is not None and rename(here, bytes(first), here, bytes(second), exchange) == 0


@contextlib.contextmanager
def _locked(draft: Path) -> Iterator[bool]:
    """Lock a draft for as long as this process lives, at most. Whether that succeeded.

    The lock is a file beside it, since Windows cannot move a folder that holds an open file.
    """
    from filelock import FileLock, Timeout

    path = draft.with_name(f"{draft.name}.lock")
    lock, in_use = FileLock(path, timeout=0), False
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:  # a network folder may have no locks
        in_use = isinstance(error, Timeout)
    try:
        yield lock.is_locked
    finally:
        lock.release()
        if not in_use:
            with contextlib.suppress(OSError):
                path.unlink()


def _remove_abandoned(parent: Path, prefix: str) -> None:
    """Clear away the drafts of processes that were killed."""
    for draft in parent.iterdir():
        if draft.name.startswith(prefix) and draft.is_dir():
            with contextlib.suppress(OSError), _locked(draft) as abandoned:
                if abandoned:
                    shutil.rmtree(draft)
