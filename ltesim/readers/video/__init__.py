"""Users' videos and video traces. The format is recognised from the content."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.text.decoding import read_start
from ltesim.readers.text.header import find_header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import BITS, SECONDS, check_option, is_number
from ltesim.readers.video import advice, coded, encoders, entries, ffprobe, named, traces
from ltesim.readers.video.coded import container
from ltesim.readers.video.listing import Listing, assemble, check_count
from ltesim.traffic.video import MAX_FPS, MIN_FPS, Video

_READERS: dict[str, Callable[[Table], Listing]] = {
    "x264-stats": encoders.x264_stats,
    "x264-log": encoders.x264_log,
    "x265-csv": encoders.x265_csv,
    "ffmpeg-vstats": encoders.vstats,
    "jm": encoders.jm,
    "ffprobe-csv": ffprobe.read_csv,
    "ffprobe-json": ffprobe.read_json,
}
FORMATS = (*container.CODECS, "table", *_READERS, *traces.LAYOUTS)
_SNIFF = 200_000


def read_video(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    fps: float | None = None,
    size_unit: str | None = None,
    time_unit: str | None = None,
    order: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Video:
    """Read the picture sizes of a video file, an encoder's log or a trace.

    Each option overrides what the file says or what is guessed: `size_unit` is "bits" or "bytes",
    `time_unit` "s" or "ms", and `order` "coding" or "display". `columns` names the header of a
    table's "size", "type" or "time" column. The result's `notes` list what was assumed.
    """
    path, columns = Path(path), columns or {}
    check_option("format", format, FORMATS)
    check_option("size_unit", size_unit, BITS)
    check_option("time_unit", time_unit, SECONDS)
    check_option("order", order, ("coding", "display"))
    for role in columns:
        check_option("A column's role", role, named.ROLES)
    check_fps(fps)
    if columns and format not in (None, "table"):
        raise InputError(f"The columns option is for tables, not for the {format} format.")
    start = read_start(path, limits.VIDEO_BYTES)
    kind = container.kind_of(start)
    if format in container.CODECS or (kind and not format):
        if kind is None:
            raise InputError(f"{path} is not an MP4, Matroska, MPEG-TS or other video file.")
        if columns or size_unit or time_unit or order:
            raise InputError(f"{path} is a video, so of the options only fps applies to it.")
        format, listing = coded.read(path, kind)
    else:
        advice.refuse_binary(path, start)
        format, listing = _read_text(Table(path), format, columns)
    try:
        return assemble(
            listing, format, fps=fps, size_unit=size_unit, time_unit=time_unit, order=order
        )
    except InputError as error:
        if listing.doubt:
            raise InputError(f"{error} The file {listing.doubt.text}") from None
        raise


def check_fps(fps: float | None) -> None:
    if fps is not None and not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(f"fps must be from {MIN_FPS:g} to {MAX_FPS:g}, not {fps}.")


def _read_text(table: Table, format: str | None, columns: Mapping[str, str]) -> tuple[str, Listing]:
    insisted = bool(format or columns)
    format = format or ("table" if columns else _detect(table))
    if len(table.lines) > limits.PICTURES:
        check_count(table.path, _count(table, format))
    if format == "table":
        listing = named.read(table, columns)
    else:
        listing = _READERS[format](table) if format in _READERS else traces.read(table, format)
    check_count(table.path, len(listing.size.cells))
    listing.doubt = listing.doubt or advice.by_rows(format, listing)
    if doubt := listing.doubt:
        if doubt.strong and not insisted:
            raise InputError(f"{table.path} {doubt.text} If it is a video, set format to {format}.")
        listing.notes.append(f"The file {doubt.text}")
    return format, listing


def _count(table: Table, format: str) -> int:
    """A quick count of a long file's pictures, so that too many are refused before being read."""
    text = table.text
    if format == "ffprobe-json" or entries.is_keyed(table):
        return text.count("size") - text.count("audio")
    if format in _READERS and format != "ffprobe-csv":
        return 0  # a log's lines are so long that the limit on bytes comes first
    rows = len(re.findall(r"^(?![#%/])[^\d\n]*+\d()", text, re.M)) - text.count("audio")
    top = [row.cells for row in table.head if not row.is_comment]
    titles = [cells for cells in top if not any(map(is_number, cells))]
    rows -= sum(bool(re.search(r"\d", "".join(cells))) for cells in titles)
    return rows - 2 * (format == "simu5g")


def _detect(table: Table) -> str:
    signs = {
        "ffprobe-json": entries.JSON,
        "x264-stats": encoders.X264_STATS,
        "x264-log": encoders.X264_LOG,
        "x265-csv": encoders.X265_CSV,
        "ffmpeg-vstats": encoders.VSTATS,
        "jm": encoders.JM,
    }
    for format, sign in signs.items():
        if sign.search(table.text[:_SNIFF]):
            return format
    advice.refuse_json(table)
    if ffprobe.is_csv(table):
        return "ffprobe-csv"
    if traces.says_bursts(table):
        return "bursts"
    if named.detect(table):
        return "table"
    if not traces.has_header(table):
        if layout := traces.detect(table):
            return layout
        if ffprobe.is_bare_csv(table):
            return "ffprobe-csv"
    if traces.has_header(table) or find_header(table, named.ROLES, {}):
        return "table"
    raise InputError(
        f"{table.path} has no picture sizes in a known format. Give it a header that names a "
        f"column bytes or bits, or set format to one of: {', '.join(FORMATS)}. "
        f"{advice.OTHER_KINDS}"
    )
