"""The flows of a run, numbered through the devices in order."""

import math
from dataclasses import dataclass

from ltesim.frame.context import DEFAULT_PRIORITY
from ltesim.scenario.devices import Traffic, flows_of
from ltesim.sim.population import Member
from ltesim.traffic.qos import CLASSES


@dataclass(frozen=True)
class Flow:
    number: int
    device: int
    member: Member
    place: int
    """Among its device's flows."""
    name: str
    traffic: Traffic
    turn: int
    """A device's flows are sent by turn, and those of one turn in order of arrival."""

    @property
    def priority(self) -> int:
        return _priority(self.traffic)

    @property
    def deadline_ms(self) -> float:
        """inf for a download."""
        return getattr(self.traffic, "deadline_ms", math.inf)

    @property
    def budget_ms(self) -> float:
        """A download has no deadline, but its class may have a delay budget."""
        qci = self.traffic.qci
        return CLASSES[qci].budget_ms if qci and not self.traffic.live else self.deadline_ms

    def guaranteed_kbps(self, mean_kbps: float) -> float:
        """A class with a guarantee guarantees the flow's own mean rate, unless told another."""
        if self.traffic.guaranteed_kbps is not None:
            return self.traffic.guaranteed_kbps
        return mean_kbps if self.traffic.qci and CLASSES[self.traffic.qci].guaranteed else 0.0


def all_flows(members: list[Member]) -> list[Flow]:
    flows: list[Flow] = []
    for device, member in enumerate(members):
        own = flows_of(member.group)
        turns = sorted(set(map(_precedence, own.values())))
        for place, (name, traffic) in enumerate(own.items()):
            turn = turns.index(_precedence(traffic))
            flows.append(Flow(len(flows), device, member, place, name, traffic, turn))
    return flows


def _priority(traffic: Traffic) -> int:
    return traffic.priority or (CLASSES[traffic.qci].priority if traffic.qci else DEFAULT_PRIORITY)


def _precedence(traffic: Traffic) -> tuple[int, bool, bool]:
    """At one priority, live traffic goes before downloads, and a full buffer last."""
    return _priority(traffic), not traffic.live, traffic.kind == "full-buffer"
