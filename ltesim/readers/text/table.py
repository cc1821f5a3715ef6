"""The one way of reading a table: its separator, its rows and its columns."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.text.decoding import read_guessing
from ltesim.readers.text.values import Column, decimal_mark

_HEAD = 200
_QUOTED_LINES = 20
_SPACES = re.compile(r'"[^"]*"|[^ \t]+(?: [\[(][^\d\s]{1,20}[\])])?')
_RULE = re.compile(r"```\w*|[-=+|:\s]{4,}|sep=.")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith(("#", "%", "//")) and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", first)


class Table:
    """A text file, as lines and as rows of cells."""

    def __init__(self, path: Path) -> None:
        text, self.code_page = read_guessing(path, limits.TRACE_BYTES)
        if text.count("\n") > limits.TRACE_LINES:
            raise InputError(f"{path} has more lines than the limit of {limits.TRACE_LINES:,}.")
        if not text or text.isspace():
            raise InputError(f"{path} is empty.")
        self.path, self.text, self.lines = path, text, text.split("\n")

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    @cached_property
    def separator(self) -> str:
        """A space stands for any run of spaces and tabs."""
        if declared := re.fullmatch("sep=(.)", self.lines[0]):
            return declared[1]
        start = [line[:10_000] for line in islice(filter(str.strip, self.lines), _HEAD)]
        lines = [re.sub(r'"[^"]*"', "0", line) for line in start if line[0] not in "#%"]
        lines = [line for line in lines if re.search(r"\d", line)][-40:] or lines
        for separator in ";\t|,":
            if 2 * sum(separator in line for line in lines) >= len(lines) > 0:
                spaced = separator == "," and all(re.search(r"\S +\S", line) for line in lines)
                if spaced and not any(re.search(r"\D,|,\D", line) for line in start):
                    break  # the commas are decimal marks
                return separator
        return " "

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, from which the layout is recognised."""
        return list(islice(self.rows(), _HEAD))

    def rows(self, after: int = 0) -> Iterator[Row]:
        """The rows below a line that have something in them."""
        index = after
        while index < len(self.lines):
            line, text = index + 1, self.lines[index]
            index += 1
            if _RULE.fullmatch(text):
                continue
            if text.count('"') % 2 and f'{self.separator}"' in self.separator + text:
                rest = self.lines[index : index + _QUOTED_LINES]
                more = next((n for n, part in enumerate(rest, 1) if part.count('"') % 2), 0)
                text, index = " ".join([text, *rest[:more]]), index + more
            cells = [cell.strip() for cell in self._split(text, line)]
            if any(cells):
                yield Row(line, cells)

    def _split(self, text: str, line: int) -> list[str]:
        if len(text) > limits.ROW_CHARACTERS:
            raise self.error(
                line, f"the row is past the limit of {limits.ROW_CHARACTERS:,} characters."
            )
        if self.separator == " ":
            return [cell.strip('"') for cell in _SPACES.findall(text)]
        if '"' not in text:
            return text.split(self.separator)
        try:
            return next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
        except (csv.Error, ValueError) as error:
            raise self.error(line, f"the row cannot be split into cells: {error}.") from None

    def column(
        self, name: str, cells: Sequence[str], lines: Sequence[int], unit: str | None = None
    ) -> Column:
        return Column(self.path, name, cells, lines, unit, self._decimal_mark)

    def columns(self, rows: Iterable[Row], places: Mapping[str, int]) -> dict[str, Column]:
        """The cells at some places of each row, by name. A row too short has empty ones."""
        lines: list[int] = []
        cells: dict[str, list[str]] = {name: [] for name in places}
        for row in rows:
            lines.append(row.line)
            for name, place in places.items():
                cells[name].append(row.cells[place] if place < len(row.cells) else "")
        if not lines:
            raise InputError(f"{self.path} has no rows of data.")
        return {name: self.column(name, cells[name], lines) for name in places}

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = [cell for row in self.head[-40:] for cell in row.cells]
        continental = self.separator == ";" and any(re.fullmatch(r"-?\d+,\d+", c) for c in cells)
        usual = "," if continental else "." if self.separator == "," else None
        return decimal_mark(cells) or usual
