"""The rules that every allocation must keep."""

import math

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.compiled import kernel, lean_kernel
from ltesim.errors import AllocationError
from ltesim.frame.model import FREE, Allocation, Frame

POWER_TOLERANCE = 1e-6
"""The share by which rounding, even float32's, may take a slot past the power limit."""

_NEGLIGIBLE = 1e-9
"""A slot that is past the limit by more than this share is scaled back to it."""

POWER_ROOM = 1 + _NEGLIGIBLE / 2
"""How much of the limit a scheduler can fill and be sure that its powers stay as they are."""

_LEGAL, _ROUNDED, _NO_SUCH_OWNER, _BAD_POWER, _POWER_WITHOUT_OWNER, _ASLEEP, _OVER_LIMIT = range(7)
_RULES = {
    _NO_SUCH_OWNER: "owner",
    _BAD_POWER: "power",
    _POWER_WITHOUT_OWNER: "power",
    _ASLEEP: "listening",
    _OVER_LIMIT: "power-limit",
}
_INT, _FLOAT = np.dtype(np.int64), np.dtype(np.float64)


def validate(frame: Frame, allocation: Allocation) -> Allocation:
    """Raise AllocationError for the first rule broken; else return the allocation as arrays."""
    if not isinstance(allocation, Allocation):
        raise AllocationError(
            f"allocate must return an Allocation, not {type(allocation).__name__}."
        )
    shape = frame.slots, frame.subchannels
    owner = _array("owner", allocation.owner, shape, _INT)
    power = _array("power_w", allocation.power_w, shape, _FLOAT)
    rule, s, c = _first_fault(
        owner, power, frame.listening, frame.inactivity_slots, frame.max_power_w
    )
    sleep = _flags("sleep", allocation.sleep, frame.devices)
    release = _flags("release", allocation.release, frame.devices)
    if rule == _LEGAL:
        return Allocation(owner, power, sleep, release)
    if rule == _ROUNDED:
        load = power.sum(axis=1, keepdims=True) / frame.max_power_w
        return Allocation(owner, power / np.where(load > 1 + _NEGLIGIBLE, load, 1), sleep, release)
    block = f"slot {s}, subchannel {c}"
    total = power[s].sum()
    digits = 4 if total > frame.max_power_w * 1.001 else 12
    messages = {
        _NO_SUCH_OWNER: f"{block} has owner {owner[s, c]}, but the devices are 0 to "
        f"{frame.devices - 1}, and {FREE} is free.",
        _BAD_POWER: f"{block} has power {power[s, c]:g} W; a power must be finite and at least 0.",
        _POWER_WITHOUT_OWNER: f"{block} has power {power[s, c]:g} W but no owner.",
        _ASLEEP: f"{block} goes to device {owner[s, c]}, which is asleep and not listening then. "
        "See frame.listening.",
        _OVER_LIMIT: f"slot {s} uses {total:.{digits}g} W, above the cell's "
        f"{frame.max_power_w:g} W.",
    }
    raise AllocationError(messages[rule], _RULES[rule])


def _flags(name: str, value: object, devices: int) -> BoolArray | None:
    """None if no flag is set, even among too few: they may be those of a part of the frame."""
    if value is None:
        return None
    try:
        flags = np.array(value)
    except ValueError:
        flags = np.zeros(0)
    if flags.dtype == np.bool_ and flags.ndim == 1:
        if not np.count_nonzero(flags):
            return None
        if len(flags) == devices:
            return flags
    raise AllocationError(f"{name} must hold True or False for each of the {devices} devices.")


def _array(name: str, value: object, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise AllocationError(f"{name} has rows of unequal length, not shape {shape}.") from None
    if array.shape != shape:
        raise AllocationError(
            f"{name} has shape {array.shape}, not (slots, subchannels) = {shape}."
        )
    if array.dtype != dtype:
        whole = dtype == _INT
        if array.dtype.kind not in ("iu" if whole else "iuf"):
            wanted = "integers" if whole else "real numbers"
            raise AllocationError(f"{name} must hold {wanted}, not {array.dtype}.")
        return array.astype(dtype, order="C")
    return array if array.flags.carray else array.copy(order="C")


@kernel
def _first_fault(
    owner: IntArray, power: FloatArray, listening: BoolArray, inactivity: IntArray, limit_w: float
) -> tuple[int, int, int]:
    kept_awake, verdict = np.full(len(listening), -1), _LEGAL
    for s in range(owner.shape[0]):
        total = 0.0
        for c in range(owner.shape[1]):
            n, watts = owner[s, c], power[s, c]
            if n == FREE and watts == 0:
                continue
            if not FREE <= n < len(listening):
                return _NO_SUCH_OWNER, s, c
            if not math.isfinite(watts) or watts < 0:
                return _BAD_POWER, s, c
            if n == FREE:
                return _POWER_WITHOUT_OWNER, s, c
            if not listening[n, s] and s > kept_awake[n]:
                return _ASLEEP, s, c
            kept_awake[n] = s + inactivity[n]
            total += watts
        if total > limit_w * (1 + POWER_TOLERANCE):
            return _OVER_LIMIT, s, 0
        if total > limit_w * (1 + _NEGLIGIBLE):
            verdict = _ROUNDED
    return verdict, 0, 0


@lean_kernel
def keep_awake(listens: BoolArray, slot: int, inactivity_slots: int) -> None:
    """Mark the slots of one device that a block in `slot` keeps it listening in."""
    for later in range(slot + 1, min(slot + 1 + inactivity_slots, len(listens))):
        listens[later] = True
