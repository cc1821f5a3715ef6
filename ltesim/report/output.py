"""A file that appears whole or not at all, and never in place of someone else's."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ltesim.errors import InputError
from ltesim.results.folder import draft_file


@contextlib.contextmanager
def replacing_file(path: Path, signature: str, kind: str) -> Iterator[TextIO]:
    """A draft to write. It may replace only an empty file, or one that starts with `signature`."""

    def check() -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file for the {kind}.")
        if path.exists() and not (path.is_file() and _starts_with(path, signature.encode())):
            raise InputError(
                f"{path} is not an earlier {kind}, so it is left as it is. Name another file."
            )

    check()
    path.resolve().parent.mkdir(parents=True, exist_ok=True)
    with draft_file(path) as draft:
        with draft.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
            yield file
        check()


def _starts_with(path: Path, signature: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(signature)) in (signature, b"")
