"""The process that brings one device's pictures or packets to the station."""

import simpy
from simpy.events import ProcessGenerator

from ltesim.sim.queues import Queues
from ltesim.traffic.arrivals import Arrivals


class Source:
    """`deadline` is how many slots a picture may take, and `leave` the slot at which to stop."""

    def __init__(
        self,
        env: simpy.Environment,
        device: int,
        arrivals: Arrivals,
        deadline: int,
        leave: int,
        queues: Queues,
    ) -> None:
        self.env, self.device, self.arrivals = env, device, arrivals
        self.deadline, self.leave, self.queues = deadline, leave, queues
        self.offered_bits = 0

    def run(self) -> ProcessGenerator:
        now, number, timeout, hand_in = 0, 0, self.env.timeout, self.queues.inbox.extend
        for slot, (kind, bits, needs) in self.arrivals:
            if slot >= self.leave:
                return
            if bits:
                yield timeout(slot - now)
                hand_in((self.device, number, slot, slot + self.deadline, kind, bits, needs))
                self.offered_bits += bits
                now, number = slot, number + 1
