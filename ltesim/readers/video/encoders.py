"""What encoders write: the statistics and logs of x264, x265, FFmpeg and JM."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.readers.text.header import find_header
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import Column, key
from ltesim.readers.video.listing import Listing, picture_types
from ltesim.readers.video.rate import picture_rate
from ltesim.traffic.video import MAX_FPS, MIN_FPS, TypeArray, Video

X264_STATS = re.compile(r"^\W{0,9}in:\d+\s+out:\d", re.M)
X264_LOG = re.compile(r"frame= *\d+ QP=\S{1,9} NAL=")
X265_CSV = re.compile(r"(?is)\A(?=.{0,5000}?encode[\W_]{0,3}order).{0,20000}?\b[ipb]-slice")
VSTATS = re.compile(r"frame= *\d+\s+q=.{0,60}f_size=")
JM = re.compile(r"^ {0,9}\d+ ?\( *(IDR|NVB|[IPB]) *\)\s+\d|Bit/pic", re.M)

_X265_ROLES = {"coded": ("encodeorder",), "type": ("type",), "poc": ("poc",), "size": ("bits",)}
_VSTATS_FLOOR_S = 0.01
_N = r"\d{1,12}"
_RATE = rf"({_N}(?:[.,]\d+)?)(?:/({_N}))?"


def x264_stats(table: Table) -> Listing:
    """The file of a two-pass encode: a picture has tex + mv + misc bits, and b is no reference."""
    found = _fields(
        table,
        "a line of x264 statistics",
        looks=r"^(?!\W*options).{0,300}?\b(?:in|out|type|tex):",
        pattern=rf"\bin:(?P<shown>{_N})\s+out:(?P<coded>{_N})\s+type:(?P<type>\w)\s.{{0,200}}?"
        rf"\btex:(?P<tex>{_N})\s+mv:(?P<mv>{_N})\s+misc:(?P<misc>{_N})\s",
    )
    _refuse_gaps(found["coded"])
    options = table.text[:5000].partition("in:")[0]
    notes = ["Statistics usually hold the first pass's sizes, not those of the final encode."]
    if "intra_refresh=1" in options:
        notes.append("Statistics do not say where intra refresh mends a loss. Read the video.")
    bits = found["tex"].complete() + found["mv"].complete() + found["misc"].complete()
    return Listing(
        table.column("the size", [f"{size:.0f}" for size in bits], found["tex"].lines, "bits"),
        picture_types(found["type"]),
        "coding",
        shown=found["shown"].complete(),
        reference=np.array(found["type"].cells) != "b",
        fps=stated_rate(table, rf"\bfps={_RATE}"),
        notes=notes,
        refine=_with_one_reference if re.search(r"\bref=1\b", options) else None,
    )


def x264_log(table: Table) -> Listing:
    """The output of x264 --verbose, in which the picture order count restarts at each IDR."""
    found = _fields(
        table,
        "a picture's line of an x264 log",
        looks=r"Slice:|Poc:|frame= *\d+ QP",
        pattern=rf"frame= *(?P<coded>{_N}) QP=\S+ NAL=(?P<nal>\d) Slice:(?P<type>\w) "
        rf"Poc:(?P<poc>-?{_N})\s.{{0,100}}?size=(?P<size>{_N}) bytes",
    )
    _refuse_gaps(found["coded"])
    types, poc = picture_types(found["type"]), found["poc"].complete()
    found["size"].unit = "bytes"
    output = table.text.partition("Output #0")[2]  # as ffmpeg prints it
    return Listing(
        found["size"],
        types,
        "coding",
        shown=_across_restarts(poc, types),
        reference=found["nal"].complete() > 0,
        fps=stated_rate(table, rf"@ {_RATE} fps")
        or stated_rate(table, rf"Video: .{{0,300}}, {_RATE} fps", output),
        notes=["x264 counts the stream's headers in the size of the first picture."],
    )


def x265_csv(table: Table) -> Listing:
    """x265's --csv at --csv-log-level 1: a type in small letters is no reference, but for i."""
    header = find_header(table, _X265_ROLES, {})
    places = header.places(_X265_ROLES, {}) if header else {}
    if header is None or len(places) < len(_X265_ROLES):
        raise InputError(f"{table.path} lacks one of x265's Encode Order, Type, POC and Bits.")
    body = takewhile(lambda row: key(row.filled[0]) != "summary", table.rows(header.last_line))
    rows = [row for row in body if not row.is_comment and row.cells != header.row.cells]
    for row in rows:
        if len(row.filled) < len(rows[0].filled) / 2 or len(row.cells) <= max(places.values()):
            raise table.error(row.line, "the row is cut short.")
    found = table.columns(rows, places)
    found["coded"].name, found["size"].unit = "the picture's number", "bits"
    _refuse_gaps(found["coded"])
    types = picture_types(found["type"])
    unused = np.array([cell[0] in "pb" for cell in found["type"].cells])
    cased = any(cell[0].isupper() for cell in found["type"].cells) and unused.any()
    shown = _across_restarts(found["poc"].complete(whole=True), types)
    return Listing(found["size"], types, "coding", shown, reference=~unused if cased else None)


def vstats(table: Table) -> Listing:
    """FFmpeg's -vstats: bytes in coding order, with times of decoding that start at a floor."""
    found = _fields(
        table,
        "a line of FFmpeg's statistics",
        looks=r"f_size|avg_br|\bframe=",
        pattern=rf"frame=\s*(?P<coded>{_N})\s.{{0,60}}?f_size=\s*(?P<size>{_N})\s.{{0,40}}?"
        r"time=\s*(?P<time>[\d.,]{1,20})\s.{0,80}?type=\s*(?P<type>[\w?])",
    )
    _refuse_gaps(found["coded"])
    found["size"].unit, found["time"].unit = "bytes", "s"
    listing = Listing(found["size"], picture_types(found["type"]), "coding")
    listing.pyramid_advice = "Read the video itself to find out."
    times = found["time"].complete()
    if len(times := times[times > _VSTATS_FLOOR_S]) > 1:
        listing.fps = picture_rate(found["time"], times, None, False, listing.notes)
    return listing


def jm(table: Table) -> Listing:
    """The reference encoder's log: bits in coding order. NVB rows are parameter sets."""
    found = _fields(
        table,
        "a picture's line of a JM log",
        looks=r"^(?!.{0,20}NVB)(?:\s*\d+ ?\(|.{20,200}\d\s+(?:FRM|FLD)\b)",
        pattern=rf"^\s*(?P<shown>{_N}) ?\( *(?P<type>\w+) *\)\s+(?P<size>{_N})\s+\d+\s"
        r"(?:.{0,200}(?:FRM|FLD)\s+(?P<ref>\d)\s*$)?",
    )
    shown, ref = found["shown"].complete(), found["ref"].numbers()
    repeated = np.ones(len(shown), np.bool_)
    repeated[np.unique(shown, return_index=True)[1]] = False
    found["shown"].refuse(repeated, "as on an earlier line. Keep one encode of one view in a file.")
    found["size"].unit = "bits"
    return Listing(
        found["size"],
        picture_types(found["type"]),
        "coding",
        shown=shown,
        reference=None if np.isnan(ref).any() else ref > 0,
        fps=stated_rate(table, rf"Freq\. for encoded bitstream\s*:\s*{_RATE}")
        or stated_rate(table, rf"@ {_RATE} Hz"),
    )


def stated_rate(table: Table, pattern: str, text: str | None = None) -> float | None:
    """The picture rate that a file states as a number or a fraction, if it is a possible one."""
    match = re.search(pattern, table.text if text is None else text)
    if not match:
        return None
    fps = float(match[1].replace(",", ".")) / (float(match[2] or 1) or np.inf)
    return fps if MIN_FPS <= fps <= MAX_FPS else None


def _fields(table: Table, what: str, *, looks: str, pattern: str) -> dict[str, Column]:
    """A pattern's groups on each line that looks like a picture's. Such a line must match."""
    suspect, whole = re.compile(looks, re.I), re.compile(pattern)
    rows = []
    for line, text in enumerate(table.lines, 1):
        if suspect.search(text[:1000]):
            if not (match := whole.search(text[:1000])):
                raise table.error(line, f"this is {what}, but it is cut short or damaged.")
            rows.append(Row(line, list(match.groups(""))))
    if not rows:
        raise InputError(f"{table.path} has no pictures: no line is {what}.")
    columns = table.columns(rows, {name: group - 1 for name, group in whole.groupindex.items()})
    for name in {"coded", "shown"} & columns.keys():
        columns[name].name = "the picture's number"
    return columns


def _refuse_gaps(coded: Column) -> None:
    numbers = coded.complete()
    coded.refuse(
        np.diff(numbers, prepend=numbers[0] - 1) != 1,
        "which does not follow the one before. A line is lost, or the file holds two encodes.",
    )


def _across_restarts(poc: FloatArray, types: TypeArray) -> FloatArray:
    """Numbers that rise in display order, from counts that restart at each IDR picture."""
    return np.asarray(np.cumsum((types == "I") & (poc == 0)) * (np.ptp(poc) + 1) + poc)


def _with_one_reference(video: Video) -> Video:
    """With --ref 1, a P picture needs the last I or P alone: the highest bit of its mask."""
    needs = video.needs()
    highest = np.array([1 << mask.bit_length() >> 1 for mask in needs.tolist()])
    return replace(video, known_needs=np.where(video.types == "P", highest, needs))
