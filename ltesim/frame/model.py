"""What a scheduler is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records, read_only
from ltesim.errors import InputError
from ltesim.frame.arguments import check_link, checked, checked_queue, positive
from ltesim.frame.context import Context, Limits, carried_over, changed, of_devices, plain_context
from ltesim.radio.link import Curve, Link, block_bits, curve_of

FREE = -1
"""The owner of a block that nobody has."""

BIT_TOLERANCE = 1e-6
"""Demand within this many bits of being met is met: the rest is rounding."""

FULL_BUFFER_BITS = 1e9
"""A full buffer's demand: more than any frame can carry."""

_SHANNON = Link()
_BY_DEVICE = (
    *("gain", "demand_bits", "slot_energy_j", "listening", "inactivity_slots", "next_listen_s"),
    "throughput_bps",
)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Frame:
    """One scheduling problem: which blocks to give to which devices, at what power. Read-only.

    On the LTE link both halves of a subframe are allocated together, so there a slot lasts 1 ms,
    and a scheduler needs no change.
    """

    gain: FloatArray
    """(devices, subchannels), linear. A block's SNR is gain * power / noise_w."""
    demand_bits: FloatArray
    """(devices,) what is queued."""
    slot_energy_j: FloatArray
    """(devices,) what a device spends in a slot in which it owns any block."""
    slots: int
    max_power_w: float
    """The limit on the powers of one slot, added up."""
    noise_w: float
    subchannel_hz: float
    slot_s: float
    link: Link
    index: int
    time_s: float
    """When the frame starts."""
    queue: Records
    """A row per queued picture, in the order of sending: `device`, unsent `bits`, `arrival_s` and
    `deadline_s`. A download, such as a full buffer, has demand but no rows."""
    listening: BoolArray
    """(devices, slots) where each device is sure to listen."""
    inactivity_slots: IntArray
    """(devices,) a device that owns a block also listens in this many slots after it."""
    next_listen_s: FloatArray
    """(devices,) the first time after this frame at which each device is sure to listen."""
    throughput_bps: FloatArray
    """(devices,) what was sent lately: an exponential average over 100 ms."""
    _context: Context

    def __init__(
        self,
        gain: ArrayLike,
        demand_bits: ArrayLike,
        slot_energy_j: ArrayLike,
        slots: int = 40,
        max_power_w: float = 20.0,
        noise_w: float = 1.0,
        subchannel_hz: float = 180e3,
        slot_s: float = 0.5e-3,
        *,
        link: Link = _SHANNON,
        index: int = 0,
        time_s: float = 0.0,
        queue: Any = (),
        listening: ArrayLike = True,
        inactivity_slots: ArrayLike = 0,
        next_listen_s: ArrayLike | None = None,
        throughput_bps: ArrayLike = 0.0,
        _context: Context | None = None,
        **context: Any,
    ) -> None:
        gains = checked("gain", gain, None, np.float64)
        if gains.ndim != 2 or not gains.shape[1]:
            raise InputError(f"Frame: gain has shape {gains.shape}, not (devices, subchannels).")
        if not isinstance(slots, Integral) or slots < 1:
            raise InputError(f"Frame: slots must be a whole number of at least 1, not {slots!r}.")
        each, slot_s = gains.shape[:1], positive("slot_s", slot_s)
        check_link(link, gains.shape[1], slot_s)
        if next_listen_s is None:
            next_listen_s = time_s + slots * slot_s
        self.__dict__.update(
            gain=gains,
            demand_bits=checked("demand_bits", demand_bits, each, np.float64),
            slot_energy_j=checked("slot_energy_j", slot_energy_j, each, np.float64),
            slots=int(slots),
            max_power_w=positive("max_power_w", max_power_w),
            noise_w=positive("noise_w", noise_w),
            subchannel_hz=positive("subchannel_hz", subchannel_hz),
            slot_s=slot_s,
            link=link,
            index=index,
            time_s=float(time_s),
            queue=checked_queue(queue, len(gains)),
            listening=checked("listening", listening, (*each, slots), np.bool_),
            inactivity_slots=checked("inactivity_slots", inactivity_slots, each, np.int64),
            next_listen_s=checked("next_listen_s", next_listen_s, each, np.float64),
            throughput_bps=checked("throughput_bps", throughput_bps, each, np.float64),
        )
        known = plain_context(self.demand_bits, self.queue, (self.slots, self.subchannels))
        if _context is not None:  # from dataclasses.replace, which may have changed any shape
            known = carried_over(_context, known)
        self.__dict__["_context"] = _with_parts(known, context) if context else known

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Frame.__init__(self, **state)

    def __repr__(self) -> str:
        return (
            f"<Frame {self.index} at {self.time_s:g} s: {self.devices} devices, "
            f"{self.slots} slots x {self.subchannels} subchannels>"
        )

    @property
    def devices(self) -> int:
        return len(self.gain)

    @property
    def subchannels(self) -> int:
        return int(self.gain.shape[1])

    @property
    def group(self) -> NDArray[np.str_]:
        """(devices,) the name of each device's group."""
        return self._context.group

    @property
    def numbers(self) -> IntArray:
        """(devices,) what the run's tables call each device. In a lone cell, 0, 1, 2 and so on."""
        return self._context.numbers

    @property
    def flows(self) -> Records:
        """A row per flow: `device`, `priority` (1 goes first), `qci` (or 0), its delay `budget_s`
        (or inf), `guaranteed_bps`, and the `bits` that are queued."""
        return self._context.flows

    @property
    def queue_flow(self) -> IntArray:
        """For each row of `queue`, its row of `flows`."""
        return self._context.queue_flow

    @property
    def queue_priority(self) -> IntArray:
        """For each row of `queue`, its flow's priority."""
        return read_only(self.flows["priority"][self.queue_flow])

    @property
    def queue_type(self) -> NDArray[np.str_]:
        """For each row of `queue`: I, P, B, ? or data."""
        return self._context.queue_type

    @property
    def buffer_s(self) -> FloatArray:
        """(devices,) the video that each viewer has in hand; NaN without a player."""
        return self._context.buffer_s

    @property
    def timers(self) -> Records:
        """(devices,) the settings of DRX and idle mode. `long_cycle_s` is 0 without DRX."""
        return self._context.timers

    @property
    def profiles(self) -> Records | None:
        """(devices,) what each state costs; None unless the scheduler `uses_profiles`."""
        return self._context.profiles

    @property
    def layers(self) -> IntArray:
        """(devices,) how many transport blocks share a device's blocks, each with its `gain`."""
        return self._context.layers

    @property
    def limits(self) -> Limits:
        return self._context.limits

    @property
    def grant_elements(self) -> IntArray:
        """(devices,) what a device takes of `limits.control_elements` in a slot with any block."""
        return self._context.grant_elements

    @property
    def retransmissions(self) -> "Allocation":
        """The blocks that HARQ will take, as far as that is known when the frame starts."""
        return Allocation(self._context.resend_owner, self._context.resend_w)

    @cached_property
    def block_bits(self) -> FloatArray:
        """(devices, subchannels) the bits of one block at equal power.

        Exact on the Shannon link. On the LTE link it is a guide, since a device's blocks of one
        slot share one MCS; `evaluate` has the exact figure.
        """
        snr = self.gain * (self.max_power_w / self.subchannels / self.noise_w)
        return read_only(block_bits(self._curve, snr, self.layers))

    @cached_property
    def _curve(self) -> Curve:
        return curve_of(self.link, self.subchannel_hz * self.slot_s)


@dataclass(eq=False)
class Allocation:
    """A scheduler's answer. Both arrays have shape (slots, subchannels); owner -1 is free."""

    owner: IntArray
    power_w: FloatArray
    sleep: BoolArray | None = None
    """(devices,) whose last transport block of the frame holds the DRX command."""
    release: BoolArray | None = None
    """(devices,) who goes idle as soon as its queue is empty."""

    @classmethod
    def empty(cls, frame: Frame) -> Self:
        """An allocation of nothing, to fill in."""
        shape = frame.slots, frame.subchannels
        allocation = cls(np.full(shape, FREE, dtype=np.int64), np.zeros(shape))
        allocation.sleep = np.zeros(frame.devices, np.bool_)
        allocation.release = np.zeros(frame.devices, np.bool_)
        return allocation


def trusted_frame(fields: dict[str, Any]) -> Frame:
    """A frame of fields that are known to be valid and read-only, at no cost."""
    frame = object.__new__(Frame)
    object.__setattr__(frame, "__dict__", fields)
    return frame


def frame_curve(frame: Frame) -> Curve:
    """A frame's link, as kernels read it."""
    return frame._curve


def context_of(frame: Frame) -> Context:
    return frame._context


def with_devices(frame: Frame, kept: IntArray) -> Frame:
    """The frame of some devices, numbered anew. `kept` rises."""
    fields = frame.__getstate__()
    for name in _BY_DEVICE:
        fields[name] = read_only(fields[name][kept])
    number = np.full(frame.devices, -1)
    number[kept] = np.arange(len(kept))
    rows = np.flatnonzero(number[frame.queue["device"]] >= 0)
    queue = frame.queue[rows]
    queue["device"] = number[queue["device"]]
    fields["queue"], fields["_context"] = read_only(queue), of_devices(frame._context, kept, rows)
    return trusted_frame(fields)


def _with_parts(context: Context, given: dict[str, Any]) -> Context:
    for name in given.keys() - {*Context._fields, "retransmissions"}:
        raise TypeError(f"Frame() got an unexpected keyword argument {name!r}")
    if (again := given.pop("retransmissions", None)) is not None:
        if not isinstance(again, Allocation):
            raise InputError("Frame: retransmissions must be an Allocation.")
        given |= {"resend_owner": again.owner, "resend_w": again.power_w}
    return changed(context, given)
