"""The process that brings one flow's pictures or packets to the station."""

import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import NEVER, SLOTS_PER_MS
from ltesim.sim.flows import Flow
from ltesim.sim.queues.table import Queues
from ltesim.traffic.arrivals import Arrivals


class Source:
    def __init__(
        self, env: simpy.Environment, flow: Flow, arrivals: Arrivals, queues: Queues
    ) -> None:
        self.env, self.flow, self.arrivals, self.queues = env, flow, arrivals, queues
        self.offered_bits = 0

    def run(self) -> ProcessGenerator:
        flow, leave, timeout = self.flow.number, self.flow.member.leave, self.env.timeout
        patience = int(min(self.flow.deadline_ms * SLOTS_PER_MS, NEVER))
        now, number = 0, 0
        for slot, content in self.arrivals:
            if slot >= leave:
                return
            if bits := content[1]:
                yield timeout(slot - now)
                self.queues.put(flow, number, slot, slot + patience, *content)
                self.offered_bits += bits
                now, number = slot, number + 1
