"""The queues of all flows, in one table in order of arrival. They follow a device to any cell."""

import numpy as np
import simpy

from ltesim.arrays import IntArray, Records
from ltesim.clock import NEVER, Clock
from ltesim.sim.flows import Flow
from ltesim.sim.queues.records import ARRIVAL, DELIVERED, ITEM, PART, QUEUE
from ltesim.sim.queues.sending import Backlog, backlog, confirm, pour
from ltesim.sim.queues.settling import settle, take_in

_NEWS = ["flow", "number", "status", "done"]


class Queues:
    """With `acknowledged`, RLC queues the data of a lost transport block again."""

    def __init__(
        self,
        env: simpy.Environment,
        flows: list[Flow],
        devices: int,
        clock: Clock,
        acknowledged: bool,
    ) -> None:
        self._env, self._devices, self._clock = env, devices, clock
        self.frame = clock.frame
        self.rows = np.zeros(len(flows), QUEUE)
        for row, flow in zip(self.rows, flows, strict=True):
            leave, endless = flow.member.leave, flow.traffic.kind == "full-buffer"
            row["device"], row["turn"], row["unbroken"] = flow.device, flow.turn, NEVER
            row["leave"] = NEVER if leave == clock.end else leave
            row["live"], row["endless"] = flow.traffic.live, endless
            row["resends"] = acknowledged or not (flow.traffic.live or endless)
        self._turns = int(self.rows["turn"].max(initial=0)) + 1
        self._inbox: list[int] = []
        self._items = np.zeros(1024, ITEM)  # the settled ones, then the open ones
        self._settled = self._end = self._serial = 0
        self._parts = np.zeros(0, PART)
        self._arrival: simpy.Event | None = None
        self._awaited: dict[tuple[int, int], simpy.Event] = {}

    @property
    def empty(self) -> bool:
        return self._settled == self._end and not self._inbox

    def put(
        self,
        flow: int,
        number: int,
        arrival: int,
        deadline: int,
        kind: int,
        bits: int,
        needs: int,
        heals: int = 0,
    ) -> None:
        """Hand in a row of ARRIVAL. It is seen from the next frame's start."""
        self._inbox += flow, number, arrival, deadline, kind, bits, needs, heals
        if self._arrival:
            self._arrival.succeed()
            self._arrival = None

    def arrival(self) -> simpy.Event:
        """Fires when anything is next handed in."""
        self._arrival = self._env.event()
        return self._arrival

    def delivery(self, flow: int, number: int) -> simpy.Event:
        """Fires, up to a frame early, with the slot by which an item of a download is whole."""
        event = self._awaited[flow, number] = self._env.event()
        return event

    def holds(self, device: int) -> bool:
        handed_in = np.array(self._inbox, np.int64).view(ARRIVAL)["flow"]
        return device in self._open["device"] or device in self.rows["device"][handed_in]

    def admit(self, now: int) -> Backlog:
        """Take in arrivals, and drop what can no longer come in time."""
        if self._inbox:
            arrivals = np.array(self._inbox, np.int64).view(ARRIVAL)
            self._inbox.clear()
            if (rows := self._end + len(arrivals)) > len(self._items):
                self._items = np.resize(self._items, 2 * rows)
            take_in(self._items[self._end :], arrivals, self.rows, self._serial)
            self._end, self._serial = rows, self._serial + len(arrivals)
        self._settled += settle(self._open, self.rows, now, self._clock.step)
        return Backlog(*backlog(self._open, self.rows, self._devices, self._turns))

    def serve(self, now: int, grants: Records, fate: IntArray) -> None:
        """Fill the grants of the frame that starts now, and settle what is known at its end."""
        items, step = self._open, self._clock.step
        if len(grants) or len(self._parts):
            new = pour(items, self.rows, grants, self._devices, self._turns, step)
            self._parts = confirm(items, self.rows, self._parts, new, fate, step)
        settled = settle(items, self.rows, now + self._clock.frame, step)
        self._settled += settled
        if settled and self._awaited:
            for flow, number, status, done in items[:settled][_NEWS].tolist():
                if status == DELIVERED and (event := self._awaited.pop((flow, number), None)):
                    event.succeed(done)

    def close(self) -> None:
        """End the run. A picture whose fate is known counts, even behind one whose fate is not."""
        self.admit(self._clock.end)
        rest = self._open
        for name, chosen in (
            ("delivered_bits", rest["status"] == DELIVERED),
            ("dropped_bits", rest["status"] > DELIVERED),
        ):
            np.add.at(self.rows[name], rest["flow"], (rest["bits"] - rest["counted"]) * chosen)

    def collect(self, final: bool) -> Records:
        """Take out the settled items; at the end of a run, all of them."""
        count = self._end if final else self._settled
        rows = self._items[:count].copy()
        self._items[: self._end - count] = self._items[count : self._end]
        self._settled, self._end = 0, self._end - count
        return rows

    @property
    def _open(self) -> Records:
        return self._items[self._settled : self._end]
