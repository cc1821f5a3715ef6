"""Checks what a hand-made `Frame` is given, and converts it."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ltesim.arrays import Records, read_only
from ltesim.errors import InputError
from ltesim.radio import lte
from ltesim.radio.link import Link

QUEUED = np.dtype([("device", "i8"), ("bits", "f8"), ("arrival_s", "f8"), ("deadline_s", "f8")])
"""A row of `Frame.queue`."""


def positive(name: str, value: float) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or value <= 0:
        raise InputError(f"Frame: {name} must be a finite number above 0, not {value!r}.")
    return float(value)


def checked(name: str, value: ArrayLike, shape: tuple[int, ...] | None, dtype: type) -> Records:
    """A read-only copy of numbers that are finite and at least 0. One number stands for all."""
    try:
        is_complex = np.iscomplexobj(value)
        array = np.asarray(0 if is_complex else value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"Frame: {name} must be an array of numbers.") from None
    if is_complex:
        raise InputError(f"Frame: {name} must be real. The gain of a channel h is abs(h) ** 2.")
    if shape is not None and array.ndim and array.shape != shape:
        raise InputError(f"Frame: {name} has shape {array.shape}, not {shape}.")
    if not (valid := np.isfinite(array) & (array >= 0)).all():
        place = np.argwhere(~valid)[0].tolist() or ""
        raise InputError(
            f"Frame: {name}{place} is {array[~valid][0]:g}; it must be finite and at least 0."
        )
    whole = np.broadcast_to(array, shape or array.shape)
    return read_only(np.array(whole, dtype=dtype, order="C"))


def checked_queue(queue: Any, devices: int) -> Records:
    try:
        rows = np.array([tuple(row) for row in queue], dtype=QUEUED)
    except (TypeError, ValueError):
        raise InputError(
            f"Frame: each row of queue holds {', '.join(QUEUED.names or ())}."
        ) from None
    if ((rows["device"] < 0) | (rows["device"] >= devices)).any():
        raise InputError(f"Frame: queue names a device outside 0 to {devices - 1}.")
    return read_only(rows)


def check_link(link: Link, subchannels: int, slot_s: float) -> None:
    if not isinstance(link, Link):
        raise InputError(f'Frame: link must be a Link, such as Link("lte"), not {link!r}.')
    if link.kind == "lte" and subchannels > lte.MAX_BLOCKS:
        raise InputError(f"Frame: the LTE link has at most {lte.MAX_BLOCKS} subchannels.")
    if link.kind == "lte" and not math.isclose(slot_s, 1e-3):
        raise InputError("Frame: the LTE link allocates whole subframes, so slot_s must be 1e-3.")
