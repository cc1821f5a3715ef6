"""The process of a base station."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from simpy.events import ProcessGenerator

from ltesim.arrays import BoolArray, IntArray, Records
from ltesim.errors import InputError, SchedulerError
from ltesim.frame.limits import trim
from ltesim.frame.model import FREE, Allocation, Frame
from ltesim.schedulers.base import (
    Feedback,
    Scheduler,
    checked_allocation,
    failure,
    logged,
    place_of,
)
from ltesim.sim.seating import cell_frame

if TYPE_CHECKING:
    from ltesim.sim.network import Network, Opening


class Station:
    """`seats` are the devices that its cell can ever serve, or None for a lone cell."""

    def __init__(
        self, network: "Network", cell: int, scheduler: Scheduler, seats: IntArray | None
    ) -> None:
        self.network, self.cell, self.scheduler, self.seats = network, cell, scheduler, seats
        self.breaches = Counter[str]()
        """In how many slots the scheduler passed each limit."""
        self._wants_feedback = type(scheduler).feedback is not Scheduler.feedback
        self._barred = np.flatnonzero(~network.channel.reports.usable[cell])

    def run(self) -> ProcessGenerator:
        network, scheduler = self.network, self.scheduler
        while True:
            frame = self._own_frame((yield network.frame_starts))
            if frame is None:
                network.downlink.plan(self.cell, None, self.seats)
                continue
            allocation = self._decide(frame)
            network.recorder.capture(self.cell, frame, allocation)
            network.downlink.plan(self.cell, self._within_limits(frame, allocation), self.seats)
            if allocation.release is not None:
                self._release(frame, allocation.release)
            if self._wants_feedback:
                self._report_back(frame, (yield network.frame_sent()))
            if values := logged(scheduler):
                network.recorder.log(self.cell, frame.index, values)
                values.clear()

    def _own_frame(self, opening: "Opening") -> Frame | None:
        """None if there is nothing for the scheduler to see."""
        (whole, outlook, needed), seats, serving = opening, self.seats, self.network.radios.serving
        if seats is None:
            return whole if needed or outlook.anyone else None
        if not (needed or (outlook.servable[seats] & (serving[seats] == self.cell)).any()):
            return None
        return cell_frame(whole, self.cell, seats, serving, self.network.downlink)

    def _decide(self, frame: Frame) -> Allocation:
        try:
            return checked_allocation(self.scheduler, frame)
        except (InputError, SchedulerError) as error:
            if self.seats is not None:
                error.args = (f"Cell {self.cell}: {error}",)
            raise

    def _within_limits(self, frame: Frame, allocation: Allocation) -> Allocation:
        allocation, breaches = trim(frame, allocation)
        if any(breaches):
            self.breaches.update(breaches._asdict())
        if len(self._barred):
            allocation = replace(
                allocation, owner=allocation.owner.copy(), power_w=allocation.power_w.copy()
            )
            allocation.owner[:, self._barred], allocation.power_w[:, self._barred] = FREE, 0
        return allocation

    def _release(self, frame: Frame, asked: BoolArray) -> None:
        end = (frame.index + 1) * self.network.clock.frame
        for number in frame.numbers[asked].tolist():
            if (device := self.network.devices[number]).cell == self.cell:
                device.dismiss(end)

    def _report_back(self, frame: Frame, grants: Records) -> None:
        grants, serving = grants[grants["cell"] == self.cell], self.network.radios.serving

        def by_device(rows: Records, name: str | None) -> IntArray:
            weights = None if name is None else rows[name]
            return np.bincount(rows["device"], weights, len(serving))[frame.numbers]

        news, here = {}, serving[frame.numbers] == self.cell
        for name in ("delivered_bits", "dropped_bits"):
            total = by_device(self.network.queues.rows, name).astype(np.int64)
            told = self.network.told[name]
            news[name] = (total - told[frame.numbers]) * here
            told[frame.numbers] += news[name]
        feedback = Feedback(
            frame=frame,
            sent_bits=by_device(grants, "payload").astype(np.float64),
            wake_slots=by_device(grants, None),
            block_errors=by_device(grants, "failed").astype(np.int64),
            **news,
        )
        try:
            self.scheduler.feedback(feedback)
        except (Exception, SystemExit) as error:
            raise failure(place_of(self.scheduler, frame), error) from error
