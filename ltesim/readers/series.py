"""The columns of a series of packets, rates or segments."""

import re
from collections.abc import Iterable

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.readers.text.stamps import seconds
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import SECONDS, Column, decimal_mark, is_number

_LONGEST_S = 1e8
"""A later time is one since 1970."""
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def refuse_doubtful_points(table: Table, columns: Iterable[Column]) -> None:
    """Where semicolons part the cells, 1.234 may be a thousand, unless another number tells."""
    for column in columns:
        if table.separator == ";" and not (column.mark or decimal_mark(column.cells)):
            column.refuse(
                np.array([bool(_THOUSANDS.fullmatch(cell)) for cell in column.cells]),
                "where the point could mark decimals or thousands. Save the table with commas "
                "between cells and no thousands marks.",
            )


def times_s(column: Column, unit: str | None, notes: list[str]) -> FloatArray:
    """Each row's time. Numbers of a known unit count from 0, and all else from the earliest row."""
    if is_number(column.cells[0]):
        values = column.complete()
        column.refuse(np.abs(values) > 1e20, "which is too large for a time.")
        if (unit := unit or column.unit) in SECONDS:
            earliest = float(values.min())
            from_zero = 0 <= earliest * SECONDS[unit] < _LONGEST_S
            return (values if from_zero else values - earliest) * SECONDS[unit]
    values = seconds(column, None, notes)
    column.refuse(~np.isfinite(values), "but a time is needed.")
    return values - float(values.min())
