"""The process of one mobile device."""

import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import SLOTS_PER_MS
from ltesim.power.drx import Drx


class Device:
    """Sleeps until a frame has something for it to do, then accounts for that frame in bulk.

    Slots come as masks, in which bit i is the frame's slot i. The spans in which it was awake go
    into `awake_log`; `power.timeline` prices them and the gaps between.
    """

    def __init__(
        self, env: simpy.Environment, index: int, drx: Drx | None, awake_log: list[int]
    ) -> None:
        self.env, self.index, self.drx, self.awake_log = env, index, drx, awake_log
        self.alarm = env.event()
        """Rung with the frame's first slot, and the slots received, with new data, and in error."""

    def run(self) -> ProcessGenerator:
        env, drx, note = self.env, self.drx, self.awake_log.extend
        while True:
            start, received, new, failed = yield self.alarm
            self.alarm = simpy.Event(env)
            awake = drx.advance(start // SLOTS_PER_MS, received, new, failed) if drx else received
            note((self.index, start, received, awake))
