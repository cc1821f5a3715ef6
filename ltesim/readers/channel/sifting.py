"""Whose rows are whose, and which rows are no measurement of a device's LTE downlink."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ltesim.arrays import BoolArray
from ltesim.readers.channel.layout import UPLINK_WORDS
from ltesim.readers.text.values import Column, is_missing, key

_LTE = re.compile("(?:4g|lte)(?!.*(?:nr|5g)).*")
_NO = re.compile("0+(?:e0+|dbm?)?|false|no|n")


def foreign_rows(found: Mapping[str, Column], names: list[str]) -> dict[str, BoolArray]:
    """Rows that measure another network, direction or carrier, or nothing yet, by reason."""
    faults = {}
    if network := found.get("network"):
        faults["not LTE"] = ~_matching(network, _LTE)
    if direction := found.get("direction"):
        faults["uplink"] = _matching(direction, UPLINK_WORDS)
    faults["not attached"] = np.zeros(len(names), np.bool_)
    if attached := found.get("attached"):
        faults["not attached"] |= _matching(attached, _NO)
    if "rsrp" in found and "snr" in found:  # no receiver sees 0 dBm
        silent = _matching(found["rsrp"], _NO)
        faults["not attached"] |= silent & _matching(found["snr"], _NO) & ~silent.all()
    if carrier := found.get("carrier"):
        numbers, lowest = carrier.numbers(), dict[str, float]()
        for name, number in set(zip(names, np.nan_to_num(numbers).tolist(), strict=True)):
            lowest[name] = min(number, lowest.get(name, number))
        faults["secondary carrier"] = numbers > np.array([lowest[name] for name in names])
    return faults


def device_names(found: Mapping[str, Column], notes: list[str]) -> list[str]:
    """Each row's device, or an empty name. An RNTI names a device only within its cell."""
    column = found.get("device")
    if column is None or all(map(is_missing, column.cells)):
        return ["0"] * len(found["time"].cells)
    names = _labels(column)
    if "cell" not in found or "imsi" in key(column.name):
        return names
    cells_of: dict[str, list[str]] = {}
    for name, cell in zip(names, cells := _labels(found["cell"]), strict=True):
        if name and cell:
            cells_of.setdefault(name, []).append(cell)
    shared = {name for name, seen in cells_of.items() if len(set(seen)) > 1}
    if "rnti" not in key(column.name):
        # Any other name may follow a handover, but not back and forth at every other row.
        shared = {name for name in shared if _alternates(cells_of[name])}
    if shared:
        notes.append(
            f"The same {column.name} is in several cells, and is taken as another device in each."
        )
    return [
        (cell and f"{name} in cell {cell}") if name in shared else name
        for name, cell in zip(names, cells, strict=True)
    ]


def _alternates(cells: list[str]) -> bool:
    returns = sum(a != b for a, b in pairwise(cells)) - len(set(cells)) + 1
    return returns >= max(4, len(cells) / 3)


def _labels(column: Column) -> list[str]:
    """7.0 is 7, as a spreadsheet may have rewritten it."""
    labels = {
        cell: unicodedata.normalize("NFC", re.sub(r"^(\d+)[.,]00?$", r"\1", cell))
        for cell in set(column.cells) - {"", "-"}
    }
    return [labels.get(cell, "") for cell in column.cells]


def _matching(column: Column, pattern: re.Pattern[str]) -> BoolArray:
    fitting = {cell for cell in set(column.cells) if pattern.fullmatch(key(cell))}
    return np.array([cell in fitting for cell in column.cells])
