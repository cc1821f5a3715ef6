"""The process that keeps the stations in step: all decide, then all transmit."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority, ProcessGenerator

from ltesim.arrays import IntArray
from ltesim.clock import Clock
from ltesim.frame.model import Frame
from ltesim.sim.air.downlink import NO_GRANTS, Downlink
from ltesim.sim.channel import Channel
from ltesim.sim.device import Device
from ltesim.sim.queues.table import Queues
from ltesim.sim.radios import Outlook, Radios
from ltesim.sim.recording.recorder import Recorder
from ltesim.sim.survey import Survey

_LAST = EventPriority(NORMAL + 1)


class Opening(NamedTuple):
    """What stations are told as a frame starts."""

    frame: Frame  # of all devices
    outlook: Outlook
    needed: bool  # even if nobody can be served


class _FrameStart(simpy.Event):
    """Comes after all else that happens at its instant, so that arrivals are in by then."""

    def __init__(self, env: simpy.Environment, slot: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, _LAST, slot - env.now)


@dataclass
class Network:
    """With `every_frame`, no time is stepped over and every device has a gain."""

    env: simpy.Environment
    clock: Clock
    devices: list[Device]
    radios: Radios
    queues: Queues
    channel: Channel
    downlink: Downlink
    survey: Survey
    recorder: Recorder
    every_frame: bool

    def __post_init__(self) -> None:
        self.frame_starts = self.env.event()
        """Fires with an `Opening`."""
        self.told: dict[str, IntArray] = defaultdict(lambda: np.zeros(len(self.devices), np.int64))
        """The bits of each device that some scheduler's feedback has reported."""
        self._frame_sent: simpy.Event | None = None

    def run(self) -> ProcessGenerator:
        index, env, clock = 0, self.env, self.clock
        while True:
            yield _FrameStart(env, index * clock.frame)
            self.recorder.reach(index)
            if index == clock.frames:
                return
            needed = self.every_frame or self.recorder.needs(index)
            if needed or self.downlink.resending or not self.queues.empty:
                yield from self._frame(index, needed)
                index += 1
            else:
                rest = (self.recorder.next_need(index) - index) * clock.frame
                yield self.queues.arrival() | env.timeout(rest)
                index = max(index + 1, -int(-env.now // clock.frame))

    def frame_sent(self) -> simpy.Event:
        """Fires with the grants of the frame that has started, once they are known."""
        self._frame_sent = self._frame_sent or self.env.event()
        return self._frame_sent

    def _frame(self, index: int, needed: bool) -> ProcessGenerator:
        now, grants = index * self.clock.frame, NO_GRANTS
        backlog = self.queues.admit(now)
        outlook = self.radios.outlook(now, backlog.demand_bits)
        if needed or self.downlink.resending or outlook.anyone:
            frame = self.survey.frame(index, backlog, outlook, whole=needed)
            starts, self.frame_starts = self.frame_starts, self.env.event()
            yield starts.succeed(Opening(frame, outlook, needed))
            grants = self.downlink.send(frame, self.channel.field)
        self.queues.serve(now, grants, self.downlink.fate)
        self.recorder.add(index, backlog.demand_bits, grants)
        if self._frame_sent:
            self._frame_sent.succeed(grants)
            self._frame_sent = None
