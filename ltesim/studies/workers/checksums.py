"""Checksums of what a run depends on: ltesim's own code, and users' files."""

import hashlib
import os
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).resolve().parents[2]


class File(NamedTuple):
    """A file as it was when a sweep began."""

    path: str
    checksum: str


def snapshot(path: Path | str) -> File:
    """A file is read once for as long as its size and times stay the same."""
    real = os.path.realpath(path)
    status = os.stat(real)
    return File(real, _checksum(real, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def ltesim_checksum() -> str:
    """Of all the code and data that can change a result, whatever their line ends."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*")):
        if name.endswith((".py", ".csv")) and not name.startswith(("cli/", "report/")):
            digest.update(name.encode() + (PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@lru_cache(maxsize=4096)
def _checksum(path: str, *stamp: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
