"""The process that brings one flow's pictures or packets to the station."""

import math
from typing import Any, NamedTuple

import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import NEVER, SLOTS_PER_MS
from ltesim.sim.device import Device
from ltesim.sim.flows import Flow
from ltesim.sim.queues.table import Queues
from ltesim.traffic.arrivals import Arrivals, Content
from ltesim.traffic.path import NetworkPath

_IN_ONE_PIECE = 2**40


class Inlet(NamedTuple):
    """The way to one device."""

    device: Device
    path: NetworkPath | None
    queues: Queues


def whole_slot(slot: float) -> int:
    """The run's clock stands only at whole slots."""
    return math.ceil(slot - 1e-6)


class Source:
    """A deadline runs from when a picture would arrive if no bottleneck held it up."""

    def __init__(
        self, env: simpy.Environment, flow: Flow, arrivals: Arrivals, inlet: Inlet
    ) -> None:
        self.env, self.flow, self.arrivals, self.inlet = env, flow, arrivals, inlet
        self.offered_bits = self.held_bits = 0
        """`held_bits` are those that the path kept from the station until it was too late."""
        self.record: dict[str, Any] = {}
        self._patience = int(min(flow.deadline_ms * SLOTS_PER_MS, NEVER))
        self._number, self._pages = 0, bool(inlet.device.timers.idle_after)

    def run(self) -> ProcessGenerator:
        now, leave, timeout, path = 0, self.flow.member.leave, self.env.timeout, self.inlet.path
        for slot, content in self.arrivals:
            if slot >= leave:
                return
            if content[1]:
                yield timeout(slot - now)
                now = slot
                if path:
                    self.env.process(self._travel(path, slot, content))
                    continue
                self._hand_in(slot, content)
                if self._pages:
                    self.inlet.device.page()

    def _travel(self, path: NetworkPath, slot: int, content: Content) -> ProcessGenerator:
        """What the path holds too long is handed in all the same, to count as late or unsent."""
        env, leave = self.env, self.flow.member.leave
        *_, (last, _) = path.carry(slot, content[1], _IN_ONE_PIECE)
        last = whole_slot(last)
        if (entry := min(whole_slot(path.answered(slot)), last)) >= leave:
            return
        yield env.timeout(min(last, entry + self._patience, leave) - slot)
        self._hand_in(entry, content)
        self.held_bits += content[1] * (last >= entry + self._patience == env.now)
        if self._pages and last < leave:
            if last > env.now:
                yield env.timeout(last - env.now)
            self.inlet.device.page()

    def _hand_in(self, slot: int, content: Content) -> None:
        self.inlet.queues.put(self.flow.number, self._number, slot, slot + self._patience, *content)
        self._number += 1
        self.offered_bits += content[1]
