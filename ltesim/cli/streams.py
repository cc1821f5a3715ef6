"""Standard output and error, through which no name can send commands to a terminal."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from ltesim.printable import printable


class _Guarded:
    """A stream that writes control characters as their codes, and names itself in an error."""

    buffer = None
    """Typer would write to a buffer directly, on Windows."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream, self._name = stream, name
        self.rich_proxied_file = unguarded(stream)  # Rich draws its bars there

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        safe = printable(text.replace("\r\n", "\n"), keep="\n\t")
        with self._named():
            self._stream.write(safe.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self._named():
            self._stream.flush()

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._name
            raise


def unguarded(stream: TextIO) -> TextIO:
    """The stream under every guard, for Rich's own bars and styles."""
    while hasattr(stream, "rich_proxied_file"):
        stream = stream.rich_proxied_file
    return stream


@contextmanager
def guarded_streams() -> Iterator[None]:
    out, err = _Guarded(sys.stdout, "standard output"), _Guarded(sys.stderr, "standard error")
    with (
        redirect_stdout(sys.stdout and cast(TextIO, out)),  # either may have been closed
        redirect_stderr(sys.stderr and cast(TextIO, err)),
    ):
        try:
            yield
        except BaseException:
            if sys.stdout:
                _drop_unwritten(out)
            raise


def _drop_unwritten(stream: _Guarded) -> None:
    """What a full disk has refused would be tried again as Python exits, with a second error."""
    try:
        stream.flush()
    except OSError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
