"""Trace files whose columns have fixed places: ASU, Evalvid, ns-3, LTE-Sim, Simu5G and others."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import BITS, UNITS, is_missing, is_number, key
from ltesim.readers.video.encoders import stated_rate
from ltesim.readers.video.listing import Listing, picture_types
from ltesim.readers.video.rate import picture_rate
from ltesim.traffic.video import MAX_FPS, MIN_FPS

_PICTURE_STEP_S = (1 / 241, 1 / 11)
"""Bare times pass for pictures' if they step by this much. Throughput is sampled more slowly."""
_STATED_RATE = r"(?i)frame ?rate\W{1,5}(\d{1,4}(?:[.,]\d+)?)(?:/(\d{1,9}))?"
_SPOILT_NUMBER = re.compile(r"(?i)#.*|[-+]?inf(?:inity)?|\D{0,9}\d+[.,]\d+\D{0,9}")
_TYPE = re.compile(r"(?i)(IDR|[IPBHS])(-?frame)?")


@dataclass(frozen=True)
class _Layout:
    columns: str
    size_unit: str | None
    time_unit: str | None = None
    order: str | None = None


LAYOUTS = {
    "asu-verbose": _Layout("number time type size", "bits", "ms"),
    "asu-terse": _Layout("size psnr", "bits", order="display"),
    "evalvid": _Layout("number type size packets time", "bytes", "s", "coding"),
    "ns3": _Layout("number type time size", "bytes", "ms"),
    "lte-sim": _Layout("number type time size", "bytes", "ms"),
    "simu5g": _Layout("size unit type", "bits"),
    "time-size": _Layout("time size", None, "s"),
    "live": _Layout("time size key", None, "s", "coding"),
    "bursts": _Layout("size gap", "bytes", order="coding"),
    "sizes": _Layout("size", None),
}


def read(table: Table, format: str) -> Listing:
    layout = LAYOUTS[format]
    names = layout.columns.split()
    places = {name: place for place, name in enumerate(names)}
    found = table.columns(_checked(table, format, len(names)), places)
    listing = Listing(found["size"], order=layout.order, time=found.get("time"))
    listing.size.unit = layout.size_unit
    listing.sent = format in ("evalvid", "live")
    if listing.time:
        listing.time.unit = layout.time_unit
    if "type" in found:
        listing.types = picture_types(found["type"])
    if "key" in found:
        keys = found["key"].complete()
        found["key"].refuse((keys != 0) & (keys != 1), "but 1 for an I picture, or 0, is needed.")
        listing.types = np.where(keys, "I", "P")
    if gap := found.get("gap"):
        gaps = gap.complete()
        gap.refuse(gaps < 0, "but the time to the next picture cannot be negative.")
        gap.unit = gap.unit or ("ms" if np.median(gaps) > 1 else "s")
        listing.fps = stated_rate(table, _STATED_RATE, table.text[:5000]) or picture_rate(
            gap, np.cumsum([0, *gaps]), None, True, listing.notes
        )
        if not says_bursts(table):
            listing.size.unit = None
    if "unit" in found:
        units = np.array([UNITS.get(key(cell), "") for cell in found["unit"].cells])
        unlike = (units != units[0]) | (units[0] not in BITS)
        found["unit"].refuse(unlike, "but every row needs bits, or every row bytes.")
        listing.size.unit = str(units[0])
        listing.fps = _simu5g_rate(table)
    return listing


def _simu5g_rate(table: Table) -> float | None:
    rows = [row for row in table.head[:20] if "framessec" in key("".join(row.cells))]
    if not rows:
        return None
    rate = table.columns(rows[:1], {"the picture rate": 0})["the picture rate"]
    fps = rate.complete()
    rate.refuse((fps < MIN_FPS) | (fps > MAX_FPS), f"not from {MIN_FPS:g} to {MAX_FPS:g}.")
    return float(fps[0])


def says_bursts(table: Table) -> bool:
    """Whether the columns are named as in the traces of ns-3's virtual-reality application."""
    return "burstsizebytestimetonextframe" in key(table.text[:5000])


def detect(table: Table) -> str | None:
    """The layout that most of the first rows have, if their numbers also behave as it says."""
    rows = list(_data(table, table.head))
    if not rows:
        return None
    shape = Counter(_shape(row) for row in rows).most_common(1)[0][0]
    rows = [row for row in rows if _shape(row) == shape]

    def numbers(place: int, *, whole: bool = False) -> FloatArray:
        column = table.columns(rows, {"a cell": place})["a cell"]
        if not whole and not column.mark and any("," in cell for cell in column.cells):
            column.mark = ","  # good enough to recognise a layout by
        return np.clip(column.numbers(whole=whole), -1e30, 1e30)

    def rises(place: int) -> bool:
        return not falls_often(numbers(place))

    if shape == "nut":
        return "simu5g"
    if shape == "ntnn" and rises(2):
        return "ns3" if (np.diff(numbers(2)) < 0).any() else "lte-sim"
    if shape == "ntnnn" and rises(4):
        return "evalvid"
    if re.fullmatch("nntn+", shape) and rises(0) and rises(1) and _distinct(numbers(0)):
        return "asu-verbose"
    if re.fullmatch("n{2,5}", shape) and (np.diff(numbers(0, whole=True)) < 0).any():
        psnr = numbers(1)
        if (
            10 < np.median(psnr) < 110
            and (psnr % 1).any()
            and np.median(numbers(0, whole=True)) > 50
        ):
            return "asu-terse"
    if shape in ("nn", "nnn") and len(rows) > 1:
        first, second = numbers(0), numbers(1)
        timed = rises(0) and _like_pictures(np.diff(np.sort(first))) and np.median(second) > 1
        if shape == "nnn":
            return "live" if timed and np.isin(numbers(2), (0, 1)).all() else None
        if timed:
            return "time-size"
        if _like_pictures(second) and np.median(numbers(0, whole=True)) > 50:
            return "bursts"
    return "sizes" if shape == "n" else None


def _like_pictures(steps_s: FloatArray) -> bool:
    return bool(_PICTURE_STEP_S[0] < np.median(steps_s) < _PICTURE_STEP_S[1])


def has_header(table: Table) -> bool:
    """Whether the data has a row of names, one a column, above it. A comment does not count."""
    first = next(_data(table, table.head), None)
    if first is None:
        return False
    above = [row.filled for row in table.head if row.line < first.line and not row.is_comment]
    return any(len(row) == len(first.cells) and not any(map(is_number, row)) for row in above[-2:])


def falls_often(values: FloatArray) -> bool:
    """Whether numbers are unlike times or counters, which rise but for reordered pictures."""
    if len(values) <= 32:
        early, late = values[: (len(values) + 1) // 2], values[len(values) // 2 :]
        return bool(values[0] > np.median(values) or early.mean() > late.mean())
    return bool(np.mean(values[16:] < values[:-16]) > 0.1)


def _distinct(values: FloatArray) -> bool:
    return len(np.unique(values)) > 0.9 * len(values)


def _shape(row: Row) -> str:
    """A letter a cell: n for a number, t for a picture type, u for a unit and x for the rest."""
    return "".join(
        "n" if is_number(cell) else "t" if _TYPE.fullmatch(cell) else "ux"[key(cell) not in UNITS]
        for cell in row.cells
    )


def _data(table: Table, rows: Iterable[Row]) -> Iterator[Row]:
    """The rows from the first that is mostly numbers, without their empty cells."""
    started = False
    for row in rows:
        if row.is_comment:
            continue
        cells = row.filled
        if table.separator == "\t":
            cells = [part for cell in cells for part in cell.split(" ") if part]
        row = Row(row.line, cells)
        if not started:
            shape = _shape(row)
            started = "n" in shape and 2 * shape.count("x") < len(shape) and shape[:2] != "nu"
            started = started or shape.startswith("nut") or shape == "nx"
            spoilt = is_missing(cells[0]) or bool(_SPOILT_NUMBER.fullmatch(cells[0]))
            started = started or (shape == "xn" and spoilt)
        if started:
            yield row


def _checked(table: Table, format: str, least: int) -> Iterator[Row]:
    widths = Counter(len(row.cells) for row in _data(table, table.head))
    if not widths:
        raise InputError(f"{table.path} has no rows of numbers, as the {format} format has.")
    usual = max(least, widths.most_common(1)[0][0])
    for row in _data(table, table.rows()):
        # Some ASU traces have a quality score on only some of their rows.
        optional = format == "asu-verbose" and len(row.cells) > least
        if len(row.cells) != usual and not optional:
            raise table.error(
                row.line, f"the row has {len(row.cells)} cells, but this {format} file has {usual}."
            )
        yield row
