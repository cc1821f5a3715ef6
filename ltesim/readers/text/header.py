"""A table's header: where it is, which column plays which role, and the rows below it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ltesim.errors import InputError, suggest
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import UNITS, Column, is_number, key, quoted, words

Roles = Mapping[str, Sequence[str]]
"""For each role, patterns for the key of its column's name, the likeliest first."""

_UNIT = f"(?:(?:in)?(?P<unit>{'|'.join(UNITS)}))?"
_TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average"}


@dataclass
class Header:
    """The names of a table's columns."""

    table: Table
    row: Row
    names: list[str]
    units: list[str]
    """What a row of units under the names holds."""
    last_line: int
    padded: bool
    """Whether tabs were repeated to line the columns up."""
    cut_line: int | None = None
    """Once the columns are read: the last line, if it was cut short and so left out."""

    @classmethod
    def of(cls, table: Table, row: Row, below: Row | None) -> "Header":
        names = [row.cells[0].lstrip("#% "), *row.cells[1:]] if row.is_comment else row.cells
        last = table.head[-1]
        padded = table.separator in " \t" and len(last.filled) == sum(map(bool, names))
        padded = padded and any(bool(a) != bool(b) for a, b in zip(names, last.cells, strict=False))
        if padded or table.separator == " ":
            names = [name for name in names if name]
        if below and not any(re.search(r"\d", cell) for cell in below.cells):
            units = [UNITS.get(key(cell), "") for cell in below.cells]
            bracketed = all(cell[0] in "[(" for cell in below.filled)
            dashes = below.cells.count("-") > 0.8 * len(below.filled)
            if bracketed or dashes or any(units):
                return cls(table, row, names, units, below.line, padded)
        return cls(table, row, names, [], row.line, padded)

    def matches(self, patterns: Sequence[str]) -> list[int]:
        """The columns that fit the first pattern that any fits. A unit may follow a name."""
        keys = [key(name) for name in self.names]
        for pattern in patterns:
            fits = re.compile(f"(?:{pattern}){_UNIT}").fullmatch
            if found := [place for place, name in enumerate(keys) if fits(name)]:
                return found
        return []

    def called(self, name: str) -> list[int]:
        exact = [place for place, other in enumerate(self.names) if other == name]
        return exact or [p for p, other in enumerate(self.names) if key(other) == key(name) != ""]

    def places(self, roles: Roles, named: Mapping[str, str]) -> dict[str, int]:
        """Which column has each role: the one that the user named, or else the likeliest."""
        places = {}
        for role, patterns in roles.items():
            found = self.called(named[role]) if role in named else self.matches(patterns)
            if role in named and not found:
                hint = suggest(named[role], filter(None, self.names[:100]))
                raise self.error(f"no column is named {quoted(named[role])}. {hint}")
            if len(found) > 1:
                first, second = (quoted(self.names[place]) for place in found[:2])
                raise self.error(
                    f"both {first} and {second} could be the {role} column. "
                    "Choose with the columns option."
                )
            if found:
                places[role] = found[0]
        return places

    def error(self, problem: str) -> InputError:
        return self.table.error(self.row.line, problem)

    def lacks(self, what: str, role: str) -> InputError:
        shown = ", ".join(quoted(name) for name in self.names[:12] if name)
        return self.error(
            f"no column holds {what}, among {shown}{', ...' if len(self.names) > 12 else ''}. "
            f"If one does, name it with the columns option, as {role}=NAME."
        )

    def columns(self, roles: Roles, places: Mapping[str, int]) -> dict[str, Column]:
        """The columns at some places, each with its name and unit."""
        columns = self.table.columns(self._body(named_first=places.get("device") == 0), places)
        for role, place in places.items():
            name = self.names[place]
            fit = re.fullmatch(f"(?:{'|'.join(roles[role])}){_UNIT}", key(name))
            unit = (fit and fit["unit"]) or "".join(words(name)[-1:])
            columns[role].name = name if name.isprintable() else quoted(name)
            columns[role].unit = UNITS.get(unit) or "".join(self.units[place : place + 1]) or None
        return columns

    def _body(self, *, named_first: bool) -> Iterator[Row]:
        """The rows of data. Where they start with a name, #1 is a name and not a comment."""
        width = max(place for place, name in enumerate(self.names, 1) if name)
        start = [row for row in self.table.head if row.line > self.last_line]
        # Some programs leave off the empty cells at the end of each row.
        ragged = sum(len(row.cells) < width for row in start) > max(1, len(start) / 10)
        ragged = ragged and self.table.separator != " " and not self.padded
        end = self.table.rows(max(self.last_line, len(self.table.lines) - 100))
        data = [row.line for row in end if row.filled[0].lower().rstrip(":") not in _TOTALS]
        last = max(data, default=math.inf)  # below it are only a spreadsheet's totals
        held: Row | None = None
        for row in self.table.rows(self.last_line):
            comment = row.is_comment and not (named_first and len(row.filled) == width)
            if comment or row.line > last or row.cells == self.row.cells:
                continue
            if held:
                raise self._misfit(held, width)
            if self.padded:
                row = Row(row.line, row.filled)
            if any(row.cells[len(self.names) :]):
                raise self._misfit(row, width)
            if len(row.cells) < width and not ragged:
                held = row
            else:
                yield row
        self.cut_line = held.line if held else None

    def _misfit(self, row: Row, width: int) -> InputError:
        return self.table.error(
            row.line,
            f"the row has {len(row.cells)} cells, but the header on line {self.row.line} "
            f"has {width}.",
        )


def find_header(table: Table, roles: Roles, named: Mapping[str, str]) -> Header | None:
    """The row above the data that names the most of the wanted columns, if any does."""
    best, best_score, numbered = None, 0, 0
    for row, below in zip(table.head, [*table.head[1:], None], strict=False):
        numbers = [is_number(cell) for cell in row.filled]
        if (numbers[0] or 2 * sum(numbers) >= len(numbers)) and not row.is_comment:
            numbered += numbers[0]
            if numbered > 2 or (best and len(row.filled) >= len(best.row.filled)):
                break
            continue
        header = Header.of(table, row, below)
        score = sum(bool(header.matches(patterns)) for patterns in roles.values())
        score += sum(bool(header.called(name)) for name in named.values())
        if score >= max(best_score, 1):
            best, best_score = header, score
    return best


def likeliest_header(table: Table) -> Header:
    """The row to show a user when no row names a wanted column."""
    if not table.head:
        raise InputError(f"{table.path} has no rows of data.")
    return Header.of(table, max(table.head[:20], key=lambda row: len(row.filled)), None)
