"""What a station knows of a frame beyond the paper's problem. `Frame` shows it field by field."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltesim.arrays import FloatArray, IntArray, Records, read_only
from ltesim.errors import InputError, suggest

DEFAULT_PRIORITY = 9


def _floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names]


FLOW = np.dtype(
    [("device", "i8"), ("priority", "i8"), ("qci", "i8")]  # noqa: RUF005
    + _floats("budget_s", "guaranteed_bps", "bits")
)
TIMERS = np.dtype(
    _floats("long_cycle_s", "on_duration_s", "offset_s", "inactivity_s", "short_cycle_s")
    + _floats("short_span_s", "idle_after_s", "paging_cycle_s", "promotion_s")
)
PROFILE = np.dtype(
    _floats("receive_w", "listen_w", "ping_w", "rest_w", "wake_j", "wake_s")
    + _floats("promotion_w", "idle_w")
)
_ROW_DEFAULTS = {"priority": DEFAULT_PRIORITY, "budget_s": math.inf, "idle_after_s": math.inf}


class Limits(NamedTuple):
    """What a station can send, beyond its power limit."""

    group_blocks: int = 1
    """So many neighbouring blocks go to one device together."""
    max_block_w: float = math.inf
    control_elements: float = math.inf
    """What the grants of one slot may take together."""


class Context(NamedTuple):
    group: NDArray[np.str_]  # (devices,)
    numbers: IntArray
    buffer_s: FloatArray
    layers: IntArray
    grant_elements: IntArray
    timers: Records
    profiles: Records | None
    flows: Records
    queue_flow: IntArray  # (queued,)
    queue_type: NDArray[np.str_]
    resend_owner: IntArray  # (slots, subchannels)
    resend_w: FloatArray
    limits: Limits


_BY_DEVICE = ("group", "numbers", "buffer_s", "layers", "grant_elements", "timers", "profiles")
_BY_PICTURE = ("queue_flow", "queue_type")
_BY_BLOCK = ("resend_owner", "resend_w")
_DTYPES: dict[str, Any] = {
    **dict.fromkeys(("group", "queue_type"), np.str_),
    **dict.fromkeys(("buffer_s", "resend_w"), np.float64),
    **dict.fromkeys(
        ("numbers", "layers", "grant_elements", "queue_flow", "resend_owner"), np.int64
    ),
    **{"timers": TIMERS, "profiles": PROFILE, "flows": FLOW},
}


def plain_context(demand_bits: FloatArray, queue: Records, grid: tuple[int, int]) -> Context:
    """One flow for each device, one layer, no timers and no limits."""
    devices = len(demand_bits)
    return Context(
        group=read_only(np.full(devices, "group 0")),
        numbers=read_only(np.arange(devices)),
        buffer_s=read_only(np.full(devices, np.nan)),
        layers=read_only(np.ones(devices, np.int64)),
        grant_elements=read_only(np.ones(devices, np.int64)),
        timers=rows_of(TIMERS, {}, devices),
        profiles=None,
        flows=rows_of(FLOW, {"device": np.arange(devices), "bits": demand_bits}, devices),
        queue_flow=read_only(queue["device"].copy()),
        queue_type=read_only(np.full(len(queue), "data")),
        resend_owner=read_only(np.full(grid, -1)),
        resend_w=read_only(np.zeros(grid)),
        limits=Limits(),
    )


def rows_of(dtype: np.dtype[Any], columns: Mapping[str, Any], count: int) -> Records:
    """Read-only records from some of their columns."""
    rows, names = np.zeros(count, dtype), dtype.names or ()
    for name in columns.keys() - set(names):
        raise InputError(f"Frame: there is no column {name}. {suggest(name, names)}")
    for name in names:
        rows[name] = columns.get(name, _ROW_DEFAULTS.get(name, 0))
    return read_only(rows)


def carried_over(old: Context, plain: Context) -> Context:
    """What of another frame's context fits a frame whose own would be `plain`."""
    if len(old.group) != len(plain.group):
        return plain._replace(limits=old.limits)
    stale = [name for name in _BY_BLOCK if old.resend_owner.shape != plain.resend_owner.shape]
    if not np.array_equal(old.flows["device"][old.queue_flow], plain.queue_flow):
        stale += ["flows", *_BY_PICTURE]
    return old._replace(**{name: getattr(plain, name) for name in stale})


def changed(context: Context, given: Mapping[str, Any]) -> Context:
    """A context with parts that come from outside, once they are checked."""
    parts = {name: _checked(name, value, context) for name, value in given.items()}
    new = context._replace(**parts)
    devices, flows = len(new.group), len(new.flows)
    for name, values, low, high in (
        ("layers", new.layers, 1, 2),
        ("grant_elements", new.grant_elements, 0, 8),
        ("flows", new.flows["device"], 0, devices - 1),
        ("queue_flow", new.queue_flow, 0, flows - 1),
        ("retransmissions", new.resend_owner, -1, devices - 1),
    ):
        if ((values < low) | (values > high)).any():
            raise InputError(f"Frame: {name} holds a number outside {low} to {high}.")
    return new


def of_devices(context: Context, kept: IntArray, pictures: IntArray) -> Context:
    """The context of some devices, numbered anew, and of these rows of the queue."""
    number = np.full(len(context.group) + 1, -1)
    number[kept] = np.arange(len(kept))
    rows = np.flatnonzero(number[context.flows["device"]] >= 0)
    flows = context.flows[rows]
    flows["device"] = number[flows["device"]]
    owner = number[context.resend_owner]
    parts = {
        name: part[kept] for name in _BY_DEVICE if (part := getattr(context, name)) is not None
    }
    parts |= {
        "flows": flows,
        "queue_flow": np.searchsorted(rows, context.queue_flow[pictures]),
        "queue_type": context.queue_type[pictures],
        "resend_owner": owner,
        "resend_w": context.resend_w * (owner >= 0),
    }
    return context._replace(**{name: read_only(part) for name, part in parts.items()})


def _checked(name: str, value: Any, context: Context) -> Any:
    try:
        if name == "limits":
            size, watts, elements = Limits(*value)
            if size != int(size) or not (size >= 1 and float(watts) > 0 and float(elements) >= 0):
                raise ValueError
            return Limits(int(size), float(watts), float(elements))
        if value is None and name == "profiles":
            return None
        dtype, like = np.dtype(_DTYPES[name]), getattr(context, name)
        if dtype.names:
            if isinstance(value, np.ndarray):
                value = {column: value[column] for column in value.dtype.names or ()}
            count = len(value["device"]) if name == "flows" else len(context.group)
            return rows_of(dtype, value, count)
        return read_only(np.broadcast_to(np.array(value, dtype), like.shape).copy())
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
        raise InputError(f"Frame: {name} has the wrong shape or kind of values.") from None
