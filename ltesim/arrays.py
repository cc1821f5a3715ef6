"""Array types."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Records = NDArray[Any]
"""A NumPy structured array: one row per item, one field per column."""

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Lock an array against writing, and return it."""
    array.setflags(False)  # type: ignore[call-arg]  # by name, it takes five times as long
    return array
