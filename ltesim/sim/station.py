"""The process of a base station."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from simpy.events import ProcessGenerator

from ltesim.arrays import IntArray, Records
from ltesim.frame.limits import trim
from ltesim.frame.model import Allocation, Frame
from ltesim.schedulers.base import (
    Feedback,
    Scheduler,
    checked_allocation,
    failure,
    logged,
    place_of,
)

if TYPE_CHECKING:
    from ltesim.sim.network import Network


class Station:
    def __init__(self, network: "Network", cell: int, scheduler: Scheduler) -> None:
        self.network, self.cell, self.scheduler = network, cell, scheduler
        self._wants_feedback = type(scheduler).feedback is not Scheduler.feedback
        self.breaches = Counter[str]()
        """In how many slots the scheduler passed each limit."""
        self._told: dict[str, IntArray] = {}

    def run(self) -> ProcessGenerator:
        network, scheduler = self.network, self.scheduler
        while True:
            frame, servable, needed = yield network.frame_starts
            if not (needed or servable.any()):
                network.downlink.plan(self.cell, None)
                continue
            allocation = checked_allocation(scheduler, frame)
            network.downlink.plan(self.cell, self._within_limits(frame, allocation))
            network.recorder.capture(frame, allocation)
            if self._wants_feedback:
                grants = yield network.frame_sent()
                self._report_back(frame, grants)
            if values := logged(scheduler):
                network.recorder.log(frame.index, values)
                values.clear()

    def _within_limits(self, frame: Frame, allocation: Allocation) -> Allocation:
        allocation, breaches = trim(frame, allocation)
        if any(breaches):
            self.breaches.update(breaches._asdict())
        return allocation

    def _report_back(self, frame: Frame, grants: Records) -> None:
        def by_device(rows: Records, name: str | None) -> IntArray:
            weights = None if name is None else rows[name]
            return np.bincount(rows["device"], weights, frame.devices).astype(np.int64)

        news = {}
        for name in ("delivered_bits", "dropped_bits"):
            total = by_device(self.network.queues.rows, name)
            news[name], self._told[name] = total - self._told.get(name, 0), total
        feedback = Feedback(
            frame=frame,
            sent_bits=np.bincount(grants["device"], grants["payload"], frame.devices).astype(float),
            wake_slots=by_device(grants, None),
            block_errors=by_device(grants, "failed"),
            **news,
        )
        try:
            self.scheduler.feedback(feedback)
        except (Exception, SystemExit) as error:
            raise failure(place_of(self.scheduler, frame), error) from error
