"""A flow that the device asks for: a player's segments, or a downloader's files."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, cast

import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import NEVER
from ltesim.sim.flows import Flow
from ltesim.sim.senders.connection import Fetched
from ltesim.sim.senders.downloader import Downloader
from ltesim.sim.senders.offers import Browsing
from ltesim.sim.senders.player import Player, Viewing
from ltesim.sim.senders.source import Inlet, whole_slot
from ltesim.traffic.arrivals import DATA, Arrivals
from ltesim.traffic.path import NetworkPath


class _WholeSlots:
    """The run's clock for an application, whose own times may lie between slots."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env

    @property
    def now(self) -> float:
        return self._env.now

    def timeout(self, slots: float) -> simpy.Event:
        return self._env.timeout(whole_slot(slots))


class Client:
    """Runs an application for as long as its device stays, and is its `Connection`."""

    def __init__(
        self,
        flow: Flow,
        wanted: Viewing | Browsing | Arrivals,
        inlet: Inlet,
        record: Callable[[str, dict[str, Any]], None],
    ) -> None:
        self.env, self.flow, self.inlet, self._note = inlet.device.env, flow, inlet, record
        self._fetched_bits = self._pieces = self.offered_bits = self.held_bits = 0
        """`held_bits` have been asked for, and are still on the path."""
        self.record: dict[str, Any] = {}
        """What its user made of it, once it has left."""
        clock, join = cast(simpy.Environment, _WholeSlots(self.env)), flow.member.join
        self.application: Player | Downloader
        if isinstance(wanted, Viewing):
            self.application = Player(clock, self, wanted, join)
            self.story = self.application.run()
        else:
            self.application = files = Downloader(clock, self)
            browses = isinstance(wanted, Browsing)
            self.story = files.browse(join, *wanted) if browses else files.follow(wanted)  # type: ignore[arg-type]

    def run(self) -> ProcessGenerator:
        member = self.flow.member
        if member.leave > member.join:
            yield self.env.timeout(member.leave)
            delivered_bits = int(self.inlet.queues.rows["delivered_bits"][self.flow.number])
            ending = self.application.close(member.leave, delivered_bits - self._fetched_bits)
            self.record = ending._asdict()
            self._hand_on_segments()
            if self.held_bits:  # to count as unsent
                self._hand_in(member.leave, self.held_bits)

    def fetch(self, bits: int) -> simpy.Event:
        self._hand_on_segments()
        return self.env.process(self._fetch(bits))

    def _fetch(self, bits: int) -> ProcessGenerator:
        env, (device, path, queues), flow = self.env, self.inlet, self.flow.number
        path = path or NetworkPath()
        if env.now >= self.flow.member.leave:
            yield env.event()  # which never comes
        yield from device.request()
        first = path.answered(env.now)
        self.held_bits += bits
        for slot, piece in path.carry(env.now, bits, queues.frame):
            if (slot := whole_slot(slot)) >= self.flow.member.leave:
                yield env.event()
            yield env.timeout(max(slot - env.now, 0))
            self.held_bits -= piece
            self._hand_in(slot, piece)
            device.page()
        last = yield queues.delivery(flow, self._pieces)
        yield env.timeout(max(last - env.now, 0))
        self._fetched_bits += bits
        return Fetched(first, last)

    def _hand_in(self, slot: int, bits: int) -> None:
        self._pieces += 1
        self.offered_bits += bits
        self.inlet.queues.put(self.flow.number, self._pieces, slot, NEVER, DATA, bits, 0)

    def _hand_on_segments(self) -> None:
        if isinstance(self.application, Player):
            for segment in self.application.rows:
                own = {"device": self.flow.device, "flow": self.flow.number}
                self._note("segments", asdict(segment) | own)
            self.application.rows.clear()
