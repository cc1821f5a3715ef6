"""The link of a run: it gathers the stations' allocations, and sends them."""

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records, read_only
from ltesim.clock import SLOT_S
from ltesim.compiled import kernel, pinned
from ltesim.frame.context import Limits
from ltesim.frame.model import FREE, Allocation, Frame
from ltesim.radio import control
from ltesim.radio.field import Field
from ltesim.radio.harq import new_harq
from ltesim.radio.link import Link, curve_of
from ltesim.radio.lte import ROUND_TRIP
from ltesim.radio.propagation import SUBCHANNEL_HZ
from ltesim.scenario.cell import LteLink, Pdcch
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.air import lte, shannon
from ltesim.sim.air.grants import GRANT, Orders, averaged, new_sheet
from ltesim.sim.air.layout import Air
from ltesim.sim.places.placement import Placed
from ltesim.sim.population import Stream, stream
from ltesim.sim.radios import Radios

NO_GRANTS = np.zeros(0, GRANT)
_AS_KNOWN = np.zeros((0, 0, 0))
_LEAST_BACKOFF_DB = -4.0
"""A CQI rounds the channel down, so the outer loop may also raise it, by about two CQIs."""


class Downlink:
    def __init__(self, scenario: Scenario, placement: Placed, radios: Radios) -> None:
        self._clock, self._radios = clock_of(scenario), radios
        self._rng = stream(scenario.seed, Stream.ERRORS)
        devices, cell, link, clock = (
            len(radios.rows),
            scenario.cell,
            scenario.cell.link,
            self._clock,
        )
        self.link = Link("lte", link.cqi_rule, link.harq) if isinstance(link, LteLink) else Link()
        self.curve = curve_of(self.link, SUBCHANNEL_HZ * clock.step * SLOT_S)
        self.backoff_db, self.fate = np.zeros(devices), np.zeros((0, 0, 0), np.int64)
        self.resending = False
        """Whether any transport block waits to go out again."""
        self._air, self._limits, self._limit_w = None, Limits(), placement.max_power_w
        if isinstance(link, LteLink):
            least_db = 0.0 if link.reports.kind == "exact" else _LEAST_BACKOFF_DB
            harq = new_harq(
                placement.cells, devices, cell.subchannels, link.max_transmissions, least_db
            )
            self._limits, self.fate = _limits(link, cell.subchannels), harq.fate
            self._air = Air(
                curve=self.curve,
                harq=harq,
                limit_w=self._limit_w,
                limits=self._limits,
                radios=radios.rows,
                trail=radios.trail,
                serving=radios.serving,
                counts=np.zeros(devices, np.int64),
                taken=np.zeros(cell.subchannels, np.int64),
            )
            if link.outer_loop:
                self.backoff_db = harq.backoff_db
        shape = placement.cells, clock.frame // clock.step, cell.subchannels
        self._owner, self._power_w = np.full(shape, FREE), np.zeros(shape)
        self._sleep, self._luck = np.zeros(devices, np.bool_), np.ones(shape)
        self._sheet = new_sheet(shape, devices)
        self._throughput_bps = np.zeros(devices)
        self._send_shannon, self._send_lte = pinned(shannon.transmit), pinned(lte.transmit)
        self._faded = pinned(averaged)
        self._averaged = self._drawn = 0  # frames

    def max_power_w(self, cell: int) -> float:
        return float(self._limit_w[cell])

    def limits(self, cell: int) -> Limits:
        equal_w = self.max_power_w(cell) / self._owner.shape[-1]
        return self._limits._replace(max_block_w=self._limits.max_block_w * equal_w)

    def retransmissions(self, cell: int, index: int) -> tuple[IntArray, FloatArray]:
        """The owners and powers of the blocks that are due again, as a frame starts."""
        assert self._air
        harq, slots = self._air.harq, self._owner.shape[1]
        owner, power = _due(harq.owner[cell], harq.power[cell], index * slots, slots)
        return read_only(owner), read_only(power)

    def awaiting(self) -> BoolArray:
        """(devices,) who has a retransmission coming."""
        assert self._air
        return np.asarray(self._air.harq.processes["tries"].any(axis=0))

    def throughput_bps(self, index: int) -> FloatArray:
        """What each device was sent lately, as a frame starts."""
        self._average(index, NO_GRANTS)
        return read_only(self._throughput_bps)

    def plan(self, cell: int, allocation: Allocation | None, devices: IntArray | None) -> None:
        """Take a station's allocation. `devices` are its devices' numbers, unless it has all."""
        if allocation is None:
            self._owner[cell], self._power_w[cell] = FREE, 0.0
            return
        owner = allocation.owner if devices is None else np.append(devices, FREE)[allocation.owner]
        self._owner[cell], self._power_w[cell] = owner, allocation.power_w
        if allocation.sleep is not None:
            self._sleep[slice(None) if devices is None else devices] |= allocation.sleep

    def send(self, frame: Frame, field: Field) -> Records:
        """Send what was planned for a frame of all devices. Its grants hold until the next."""
        radios = self._radios
        orders = Orders(
            start=frame.index * self._clock.frame,
            owner=self._owner,
            power_w=self._power_w,
            sleep=self._sleep,
            demand=frame.demand_bits,
            gain=frame.gain,
            layers=frame.layers,
            elements=frame.grant_elements,
            noise_w=field.noise_w,
        )
        if self._air is None:
            actual = shannon.interfered(orders, field) if len(field.sent_w) else _AS_KNOWN
            count = self._send_shannon(
                orders, self.curve, actual, radios.rows, radios.trail, self._sheet
            )
        else:
            count, self.resending = self._send_lte(
                orders, self._air, field, self._draw(frame.index), self._sheet
            )
        grants = self._sheet.grants[:count]
        self._sleep.fill(False)
        self._average(frame.index + 1, grants)
        return grants

    def _draw(self, index: int) -> FloatArray:
        """A frame's luck is the same whether or not the frames before it were stepped over."""
        if self.link.harq:
            if passed := index - self._drawn:
                self._rng.bit_generator.advance(passed * self._luck.size)  # type: ignore[attr-defined]
            self._rng.random(out=self._luck)
            self._drawn = index + 1
        return self._luck

    def _average(self, index: int, grants: Records) -> None:
        if frames := index - self._averaged:
            self._throughput_bps = self._faded(self._throughput_bps, frames, grants, self._clock)
            self._averaged = index


def _limits(link: LteLink, subchannels: int) -> Limits:
    """With the cap on a block's power as a multiple of equal power."""
    room = np.inf
    if isinstance(link.control, Pdcch):
        whole = control.control_elements(subchannels, link.control.symbols)
        room = float(max(int(whole * (1 - link.control.uplink_share) + 1e-9), 1))
    return Limits(
        group_blocks=control.group_blocks(subchannels) if link.block_groups else 1,
        max_block_w=np.inf if link.max_boost_db is None else 10 ** (link.max_boost_db / 10),
        control_elements=room,
    )


@kernel
def _due(
    owners: IntArray, powers: FloatArray, first: int, slots: int
) -> tuple[IntArray, FloatArray]:
    owner, power = np.full((slots, owners.shape[1]), FREE), np.zeros((slots, owners.shape[1]))
    for s in range(min(slots, ROUND_TRIP)):
        for c in range(owners.shape[1]):
            owner[s, c] = owners[(first + s) % ROUND_TRIP, c]
            power[s, c] = powers[(first + s) % ROUND_TRIP, c]
    return owner, power
