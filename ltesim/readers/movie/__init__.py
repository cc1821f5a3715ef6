"""Movies for streaming: a table of segment sizes, Sabre's JSON, or a DASH or HLS folder."""

import os
from pathlib import Path

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.movie import dash, hls, sizes
from ltesim.readers.movie.ladder import Ladder
from ltesim.readers.sabre import is_json
from ltesim.readers.text.decoding import read_text
from ltesim.readers.text.table import Table
from ltesim.traffic.stream.movie import Movie


def read_movie(source: str | os.PathLike[str], *, segment_s: float | None = None) -> Movie:
    """The movie in a file, or in a folder with one manifest. The format is told by the content.

    `segment_s` is for a table that has no column of durations.
    """
    path, ladder = _read(Path(source), segment_s)
    return ladder.movie(path)


def movie_files(source: str | os.PathLike[str]) -> list[Path]:
    """Every file that a movie is read from: its table or manifest, then playlists and segments."""
    path = manifest_of(Path(source))
    ladder = _from_manifest(Table(path))
    return list(dict.fromkeys([path, *(ladder.files if ladder else ())]))


def manifest_of(source: Path) -> Path:
    """A folder's one DASH manifest, or else its top HLS playlist. A file stands for itself."""
    if not os.path.isdir(source):
        return source
    try:
        files = sorted(path for path in source.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}.") from None
    found = [path for path in files if path.suffix.lower() == ".mpd"]
    if not found:
        found = [path for path in files if path.suffix.lower() == ".m3u8"]
        found = [p for p in found if hls.VARIANT in read_text(p, limits.TRACE_BYTES)] or found
    if not found:
        raise InputError(f"{source} is a folder with no .mpd or .m3u8 file in it.")
    if len(found) > 1:
        names = ", ".join(path.name for path in found[:5])
        raise InputError(f"{source} has several manifests, such as {names}. Name one of them.")
    return found[0]


def _read(source: Path, segment_s: float | None) -> tuple[Path, Ladder]:
    if segment_s is not None and not 0 < segment_s <= limits.DURATION_S:
        raise InputError(f"segment_s should be a time above 0, not {segment_s}.")
    table = Table(manifest_of(source))
    ladder = _from_manifest(table) or (sizes.read_json(table) if is_json(table) else None)
    if ladder is None:
        return table.path, sizes.read_table(table, segment_s)
    if segment_s is not None:
        raise InputError(f"{table.path} says how long its segments are. Leave segment_s out.")
    return table.path, ladder


def _from_manifest(table: Table) -> Ladder | None:
    start = table.text.lstrip()
    if start.startswith("#EXTM3U"):
        return hls.read(table)
    return dash.read(table) if start.startswith("<") else None
