"""The JSON in which Sabre keeps movies and networks."""

import json
import re
from typing import Any

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import quoted

_START = re.compile(r'\s*(\[\s*)?(\{\s*(["\'}]|$)|\[|\])')
_KEY = re.compile(r'"(bandwidth_kbps|bitrates_kbps|segment_sizes_bits)"\s*:')
_MOST = 1e12


def is_json(table: Table) -> bool:
    return bool(_START.match(table.text) or _KEY.search(table.text, 0, 4096))


def load_json(table: Table) -> Any:
    try:
        return json.loads(table.text)
    except json.JSONDecodeError as error:
        raise table.error(error.lineno, f"this is not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{table.path}: the JSON is too deep, or has too long a number.") from None


def field(place: str, holder: Any, name: str) -> Any:
    if not isinstance(holder, dict) or name not in holder:
        raise InputError(f"{place} has no {name}, which Sabre's format needs.")
    return holder[name]


def amount(place: str, value: Any) -> float:
    """A number that is 0 or more."""
    if type(value) not in (int, float) or not 0 <= value <= _MOST:
        shown = quoted(value if isinstance(value, str) else json.dumps(value))
        raise InputError(f"{place} is {shown}, but a number from 0 to {_MOST:g} is needed.")
    return float(value)


def amounts(place: str, values: Any) -> FloatArray:
    if not isinstance(values, list) or not values:
        raise InputError(f"{place} should be a list of numbers.")
    return np.array([amount(f"{place}[{k}]", value) for k, value in enumerate(values)])
