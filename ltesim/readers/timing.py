"""The time column of a table of packets or of throughput."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.readers.channel.stamps import seconds
from ltesim.readers.text.values import SECONDS, Column, is_number

_LONGEST_S = 1e8
"""A later time is one since 1970."""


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
