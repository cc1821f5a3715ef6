"""Users' videos and video traces. The format is recognised from the content."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.text.decoding import read_start
from ltesim.readers.text.header import find_header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import BITS, SECONDS, check_option
from ltesim.readers.video import encoders, ffprobe, h264, named, traces
from ltesim.readers.video.listing import Listing, assemble
from ltesim.traffic.video import MAX_FPS, MIN_FPS, Video

_READERS: dict[str, Callable[[Table], Listing]] = {
    "x264-stats": encoders.x264_stats,
    "x264-log": encoders.x264_log,
    "jm": encoders.jm,
    "ffprobe-csv": ffprobe.read_csv,
    "ffprobe-json": ffprobe.read_json,
}
FORMATS = ("h264", "table", *_READERS, *traces.LAYOUTS)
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
    """Read the picture sizes of an H.264 file, an encoder's log or a trace.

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
    kind = h264.container(read_start(path, limits.VIDEO_BYTES))
    if format == "h264" or (kind and not format):
        if kind is None:
            raise InputError(
                f"{path} is not an MP4, Matroska, MPEG-TS, AVI, FLV or raw H.264 file."
            )
        if columns or size_unit or time_unit or order:
            raise InputError(f"{path} is a video, so of the options only fps applies to it.")
        format, listing = "h264", h264.read(path, kind)
    else:
        table = Table(path)
        format = format or ("table" if columns else _detect(table))
        if format == "table":
            listing = named.read(table, columns)
        else:
            listing = _READERS[format](table) if format in _READERS else traces.read(table, format)
    if len(listing.size.cells) > limits.PICTURES:
        raise InputError(f"{path} has more than the limit of {limits.PICTURES:,} pictures.")
    return assemble(listing, format, fps=fps, size_unit=size_unit, time_unit=time_unit, order=order)


def check_fps(fps: float | None) -> None:
    if fps is not None and not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(f"fps must be from {MIN_FPS:g} to {MAX_FPS:g}, not {fps}.")


def _detect(table: Table) -> str:
    signs = {
        "ffprobe-json": ffprobe.JSON,
        "x264-stats": encoders.X264_STATS,
        "x264-log": encoders.X264_LOG,
        "jm": encoders.JM,
    }
    for format, sign in signs.items():
        if sign.search(table.text[:_SNIFF]):
            return format
    if ffprobe.is_csv(table):
        return "ffprobe-csv"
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
        f"column bytes or bits, or set format to one of: {', '.join(FORMATS)}."
    )
