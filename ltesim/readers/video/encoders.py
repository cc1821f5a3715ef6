"""What encoders write: x264's statistics files and verbose logs, and JM's logs."""

import re

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import Column
from ltesim.readers.video.listing import Listing, picture_types
from ltesim.traffic.video import MAX_FPS, MIN_FPS

X264_STATS = re.compile(r"^\W{0,9}in:\d+\s+out:\d", re.M)
X264_LOG = re.compile(r"frame= *\d+ QP=\S{1,9} NAL=")
JM = re.compile(r"^ {0,9}\d+ ?\( *(IDR|NVB|[IPB]) *\)\s+\d|Bit/pic", re.M)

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
    bits = found["tex"].complete() + found["mv"].complete() + found["misc"].complete()
    return Listing(
        table.column("the size", [f"{size:.0f}" for size in bits], found["tex"].lines, "bits"),
        picture_types(found["type"]),
        "coding",
        shown=found["shown"].complete(),
        reference=np.array(found["type"].cells) != "b",
        fps=stated_rate(table, rf"\bfps={_RATE}"),
        notes=["Statistics usually hold the first pass's sizes, not those of the final encode."],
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
        shown=np.cumsum((types == "I") & (poc == 0)) * (np.ptp(poc) + 1) + poc,
        reference=found["nal"].complete() > 0,
        fps=stated_rate(table, rf"@ {_RATE} fps")
        or stated_rate(table, rf"Video: .{{0,300}}, {_RATE} fps", output),
        notes=["x264 counts the stream's headers in the size of the first picture."],
    )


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
