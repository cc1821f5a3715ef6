"""The cells of a table column: numbers and units, however people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ltesim.arrays import BoolArray, FloatArray
from ltesim.errors import InputError, suggest

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
BITS = {"bits": 1, "bytes": 8}
UNITS = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millis millisecond milliseconds",
        "us": "us μs usec microseconds",
        "ns": "ns nsec nanoseconds",
        "min": "min minutes",
        "h": "h hours",
        "bits": "bit bits",
        "bytes": "byte bytes octets",
        "db": "db",
        "linear": "lin linear",
    }.items()
    for spelling in spellings.split()
}

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_SPACED = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?(\d[\d.,]{0,40}|[.,]\d{1,40})(e[-+]?\d{1,3})?")
_WITH_UNIT = re.compile(r"(.{0,60}\d) ?([^\W\d]+)")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_OTHER = {".": ",", ",": "."}


def key(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def words(name: str) -> list[str]:
    """The words of a name, as in size_bytes, Size [bytes] or sizeBytes."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def quoted(text: str) -> str:
    """A user's text, made short and safe to print in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_tidy(cell)[0]) is not None


def check_option(name: str, value: str | None, known: Iterable[str]) -> None:
    """Refuse an option that is given but is none of the known ones."""
    if value is not None and value not in known:
        raise InputError(f"{name} cannot be {quoted(str(value))}. {suggest(str(value), known)}")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some number shows it beyond doubt. 1,234 does not; 1,23 does."""
    for cell in cells:
        for mark in ".,":
            if mark in cell and _NUMBER.fullmatch(cell):
                if cell.count(mark) > 1 or _OTHER[mark] in cell:
                    if _GROUPED[mark].fullmatch(cell):
                        return _OTHER[mark]
                elif not _GROUPED[mark].fullmatch(cell):
                    return mark
    return None


@dataclass
class Column:
    """Cells as they were written, each with the line that it came from."""

    path: Path
    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    unit: str | None = None
    """From the header, or from the cells once they have been read as numbers."""
    mark: str | None = None
    """The decimal mark of the rest of the file, where that is known."""

    def error(self, row: int, problem: str) -> InputError:
        place = f"{self.path}, line {self.lines[row]}"
        return InputError(f"{place}: {self.name} is {quoted(self.cells[row])}, {problem}")

    def refuse(self, bad: BoolArray, problem: str) -> None:
        """Stop at the first row that is bad."""
        if bad.any():
            raise self.error(int(bad.argmax()), problem)

    def complete(self, *, whole: bool = False) -> FloatArray:
        """The numbers of a column in which none may be missing."""
        values = self.numbers(whole=whole)
        self.refuse(~np.isfinite(values), "but a number is needed.")
        if whole:
            self.refuse(values != np.rint(values), "but a whole number is needed.")
        return values

    def numbers(self, *, whole: bool = False) -> FloatArray:
        """The cells as numbers, NaN where missing. If they are whole, 1.234 can be a thousand."""
        tidy = {cell: _tidy(cell) for cell in dict.fromkeys(self.cells)}
        mark = self._decimal_mark([text for text, _ in tidy.values()], whole)
        values = {}
        for cell, (text, unit) in tidy.items():
            self.unit = self.unit or unit
            value = _number(text, mark)
            if value is None:
                raise self.error(self.cells.index(cell), "which is not a number.")
            if unit not in (None, self.unit):
                raise self.error(self.cells.index(cell), f"but the column is in {self.unit}.")
            values[cell] = value
        return np.array([values[cell] for cell in self.cells], np.float64)

    def _decimal_mark(self, texts: list[str], whole: bool) -> str:
        if mark := decimal_mark(texts):
            return mark
        marked = [text for text in texts if any(g.fullmatch(text) for g in _GROUPED.values())]
        if not marked:
            return "."
        used = "." if "." in marked[0] else ","
        # Whatever writes 960 without decimals would not write a decimal 1.040 with its last zero.
        bare = any(len(text) == 3 and text.isdigit() for text in texts)
        if bare and any(text.endswith("0") for text in marked):
            return _OTHER[used]
        if self.mark:
            return self.mark
        if whole:
            padded = all(text.endswith("000") for text in texts)
            return used if padded and used == "." else _OTHER[used]
        if used == ",":
            raise self.error(
                next(row for row, cell in enumerate(self.cells) if "," in cell),
                "where the comma could mark decimals or thousands. Write decimals with a point.",
            )
        return "."


def _tidy(cell: str) -> tuple[str, str | None]:
    """A number in plain characters, and the unit typed beside it."""
    if cell.isascii() and cell.replace(".", "", 1).isdigit():
        return cell, None
    text = unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-")
    text, unit = _SPACED.sub("", text), None
    if (match := _WITH_UNIT.fullmatch(text)) and match[2] in UNITS:
        text, unit = match[1], UNITS[match[2]]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[0].isdigit():
        text = "-" + text[:-1]
    return text, unit


def _number(text: str, mark: str) -> float | None:
    if text in _MISSING:
        return math.nan
    if _OTHER[mark] in text:
        if not _GROUPED[_OTHER[mark]].fullmatch(text):
            return None
        text = text.replace(_OTHER[mark], "")
    with suppress(ValueError):
        return None if "_" in text else float(text.replace(",", "."))
    return None
