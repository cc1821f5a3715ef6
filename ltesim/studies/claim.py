"""A folder that one study at a time may write in."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ltesim.errors import InputError

LOCK = ".ltesim-lock"


@contextmanager
def claimed(folder: Path, study: str) -> Iterator[None]:
    """Make the folder, and lock it until the block or the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
        except Timeout:
            raise InputError(f"Another {study} is running in {folder}.") from None
        except (OSError, NotImplementedError):  # some network folders have no locks
            pass
        yield
