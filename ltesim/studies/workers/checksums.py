"""Checksums of what a run depends on: ltesim's own code, and users' files."""

import hashlib
import os
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ltesim.readers.movie import movie_files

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


def contents(path: Path) -> dict[str, File]:
    """A file under the name "", or a folder's files by their place in it, less hidden ones.

    A movie's manifest brings its playlists and segments.
    """
    if not path.is_dir():
        parts = movie_files(path)[1:] if path.suffix.lower() in (".mpd", ".m3u8") else []
        return {"": snapshot(path)} | {os.path.relpath(x, path.parent): snapshot(x) for x in parts}
    found, root = {}, path.resolve()
    for folder, folders, names in os.walk(root, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for file in (Path(folder, name) for name in names if not name.startswith(".")):
            if file.is_file():
                found[file.relative_to(root).as_posix()] = File(str(file), snapshot(file).checksum)
    return found


def versions() -> dict[str, str]:
    """What must be the same on two machines for them to give the same results."""
    libraries = {name: version(name.lower()) for name in ("NumPy", "Numba", "SciPy", "SimPy")}
    return {"ltesim": _ltesim_checksum(), **libraries}


def mismatch(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """What a worker has in place of our `versions`, in words."""
    return " and ".join(
        "other ltesim code" if name == "ltesim" else f"{name} {theirs.get(name)}, not {wanted}"
        for name, wanted in ours.items()
        if theirs.get(name) != wanted
    )


def _ltesim_checksum() -> str:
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
