"""The link of a run: it gathers the stations' allocations, and sends them."""

import numpy as np

from ltesim.arrays import FloatArray, Records, read_only
from ltesim.clock import SLOT_S, Clock
from ltesim.frame.model import FREE, Allocation, Frame
from ltesim.radio.field import Field
from ltesim.radio.harq import new_harq
from ltesim.radio.link import Link, curve_of
from ltesim.radio.propagation import SUBCHANNEL_HZ
from ltesim.scenario.cell import Cell, LteLink
from ltesim.sim.air import lte, shannon
from ltesim.sim.air.grants import GRANT, Orders, averaged
from ltesim.sim.radios import Radios

NO_GRANTS = np.zeros(0, GRANT)


class Downlink:
    def __init__(self, cell: Cell, clock: Clock, radios: Radios, rng: np.random.Generator) -> None:
        self._clock, self._radios, self._rng = clock, radios, rng
        devices, link = len(radios.rows), cell.link
        self.link = Link("lte", link.cqi_rule, link.harq) if isinstance(link, LteLink) else Link()
        self.curve = curve_of(self.link, SUBCHANNEL_HZ * clock.step * SLOT_S)
        self.backoff_db, self.fate = np.zeros(devices), np.zeros((0, 0, 0), np.int64)
        self.resending = False
        """Whether any transport block waits to go out again."""
        self._air = None
        if isinstance(link, LteLink):
            harq = new_harq(1, devices, cell.subchannels, link.max_transmissions)
            limit_w = np.full(1, cell.max_power_w)
            self._air = lte.Air(self.curve, harq, limit_w, radios.rows, radios.trail)
            self.fate = harq.fate
            if link.outer_loop:
                self.backoff_db = harq.backoff_db
        shape = 1, clock.frame // clock.step, cell.subchannels
        self._owner, self._power_w = np.full(shape, FREE), np.zeros(shape)
        self._sleep, self._luck = np.zeros(devices, np.bool_), np.ones(shape)
        self._throughput_bps = np.zeros(devices)
        self._averaged = self._drawn = 0  # frames

    def throughput_bps(self, index: int) -> FloatArray:
        """What each device was sent lately, as a frame starts."""
        self._average(index, NO_GRANTS)
        return read_only(self._throughput_bps)

    def plan(self, cell: int, allocation: Allocation | None) -> None:
        """Take a station's allocation for the coming frame."""
        if allocation is None:
            self._owner[cell], self._power_w[cell] = FREE, 0.0
            return
        self._owner[cell], self._power_w[cell] = allocation.owner, allocation.power_w
        if allocation.sleep is not None:
            self._sleep |= allocation.sleep

    def send(self, frame: Frame, field: Field) -> Records:
        """Send what was planned for a frame of all devices. Returns its grants."""
        radios = self._radios
        orders = Orders(
            start=frame.index * self._clock.frame,
            owner=self._owner,
            power_w=self._power_w,
            sleep=self._sleep,
            demand=frame.demand_bits,
            gain=frame.gain,
            layers=frame.layers,
        )
        if self._air is None:
            grants = shannon.transmit(orders, self.curve, field.noise_w, radios.rows, radios.trail)
        else:
            grants = lte.transmit(
                orders, self._air, field, self._draw(frame.index), frame.listening
            )
            self.resending = bool(self._air.harq.owner.max() >= 0)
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
            past = read_only(self._throughput_bps)
            self._throughput_bps = averaged(past, frames, grants, self._clock)
            self._averaged = index
