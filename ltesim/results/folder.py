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

if sys.platform != "win32":
    import fcntl


@contextlib.contextmanager
def replacing(target: Path, check: Callable[[Path], None]) -> Iterator[Path]:
    """A hidden folder to write in, which takes the place of `target` once the block has ended well.

    `check` raises InputError if an existing `target` must not be replaced. It is asked before the
    work, and again after it.
    """
    shown, target = target, target.resolve()
    if target.exists():
        check(shown)
    if target == Path.cwd().resolve():
        raise InputError(f"{shown} is the working folder. Name a folder inside it for the results.")
    target.parent.mkdir(parents=True, exist_ok=True)
    prefix = f".{target.name[:100]}.partial-"
    _remove_abandoned(target.parent, prefix)
    draft = target.with_name(prefix + secrets.token_hex(4))
    draft.mkdir()
    try:
        with _locked(draft):
            yield draft
            for path in draft.iterdir():
                _flush(path)
            _move_in(draft, target, check)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, f"{reason}. Nothing there was changed.", str(shown)) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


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


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def check_holds_only(folder: Path, own: set[str], whose: str) -> None:
    """Refuse a folder that holds anything but the files named in `own`."""
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so results cannot go there. Name a folder.")
    if others := sorted(p.name for p in folder.iterdir() if p.name not in own or p.is_dir()):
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
def _locked(folder: Path) -> Iterator[bool]:
    """Lock a folder for as long as this process lives, at most. Whether that succeeded."""
    if sys.platform == "win32":
        yield False
        return
    handle = os.open(folder, os.O_RDONLY)
    try:
        held = False
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = True
        yield held
    finally:
        os.close(handle)


def _remove_abandoned(parent: Path, prefix: str) -> None:
    """Clear away the drafts of processes that were killed."""
    for draft in parent.iterdir():
        if draft.name.startswith(prefix):
            with contextlib.suppress(OSError), _locked(draft) as abandoned:
                if abandoned:
                    shutil.rmtree(draft)
