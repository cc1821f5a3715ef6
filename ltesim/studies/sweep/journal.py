"""The finished runs of the sweeps in one folder: a line of JSON for each, written as it ends."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ltesim.errors import InputError
from ltesim.results.strays import is_stray
from ltesim.studies.claim import LOCK, claimed

JOURNAL = "sweep-runs.jsonl"
TABLE = "sweep.csv"
PLOT = "sweep.png"


class Journal:
    def __init__(self, file: IO[bytes] | None = None) -> None:
        self.results: dict[str, dict[str, Any]] = {}
        self._file = file
        if file is not None:
            file.seek(0)
            line = b"\n"
            for line in file:
                with suppress(ValueError, KeyError, TypeError):  # a kill can cut a line short
                    entry = json.loads(line)
                    self.results[entry["key"]] = {k: entry[k] for k in ("summary", "notes")}
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def add(self, key: str, result: dict[str, Any]) -> None:
        self.results[key] = result
        if self._file is not None:
            self._file.write(json.dumps({"key": key, **result}).encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())


@contextmanager
def open_journal(folder: Path | None, table: str = TABLE) -> Iterator[Journal]:
    """The journal of a folder that is new, empty or a sweep's. With none, one in memory."""
    if folder is None:
        yield Journal()
        return
    if folder.is_file() or (folder.suffix.lower() == ".csv" and not folder.exists()):
        raise InputError(f"{folder} names a file. Name a folder, which will get {table}.")
    others = (path for path in folder.glob("*") if path.name != LOCK and not is_stray(path))
    if not (folder / JOURNAL).exists() and (other := min(others, default=None)):
        raise InputError(
            f"{folder} holds {other.name}, which is not part of a sweep, so it is left as it is. "
            "Name a new or empty folder."
        )
    with claimed(folder, "sweep"), (folder / JOURNAL).open("ab+") as file:
        yield Journal(file)
