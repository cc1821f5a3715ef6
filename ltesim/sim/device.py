"""The process of one mobile device."""

from typing import Protocol

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import NEVER, SLOTS_PER_MS
from ltesim.power import drx
from ltesim.power.states import IDLE, OFF, PROMOTION
from ltesim.sim.population import Member
from ltesim.sim.queues.table import Queues
from ltesim.sim.radios import Radios


class Roamer(Protocol):
    def run(self) -> ProcessGenerator: ...


class Device:
    """Owns a radio: whether it is on, connected or idle, and which cell serves it.

    Its DRX timers run on what it hears on the air. It changes state at the start of a subframe.
    """

    def __init__(
        self, env: simpy.Environment, index: int, member: Member, radios: Radios, queues: Queues
    ) -> None:
        self.env, self.index, self.member, self.timers = env, index, member, member.timers
        self.roaming: Roamer | None = None
        self.idle = bool(self.timers.idle_after)
        """Until a promotion begins."""
        self._radios, self._radio, self._queues = radios, radios.rows[index], queues
        self._last_used, self._dismissed_at = 0, NEVER
        self._paged, self._asking, self._promoted, self._nudged = (env.event() for _ in range(4))

    def run(self) -> ProcessGenerator:
        yield self.env.timeout(self.member.join)
        self._switch_on()
        stories = [self._come_and_go()] if self.idle else []
        stories += [self.roaming.run()] if self.roaming else []
        habits = [self.env.process(_until_interrupted(story)) for story in stories]
        yield self.env.timeout(self.member.leave - self.member.join)
        for habit in habits:
            habit.interrupt()
        self.hold(OFF)

    @property
    def connected(self) -> bool:
        radio = self._radio
        return not (
            self.idle or (radio["held_in"] == PROMOTION and radio["held_until"] > self.env.now)
        )

    @property
    def cell(self) -> int:
        return int(self._radios.serving[self.index])

    @cell.setter
    def cell(self, cell: int) -> None:
        if cell != self.cell:
            self._radios.serving[self.index] = cell
            self._report_for(self._slot)

    def page(self) -> None:
        """Hear that the network has data for it."""
        self._last_used, self._dismissed_at = int(self.env.now), NEVER
        if self.idle and not self._paged.triggered:
            self._paged.succeed()

    def request(self) -> ProcessGenerator:
        """Send something up. That needs no paging, and keeps the radio awake like new data."""
        self._last_used, self._dismissed_at = int(self.env.now), NEVER
        if self.idle and not self._asking.triggered:
            self._asking.succeed()
        if self.idle:
            yield self._promoted
        yield from self._wait_out_any_hold()
        self._catch_up()
        now = self._radio["at"] + self._radio["at"] % SLOTS_PER_MS
        seen = now + -now % self._radios.frame  # the station cannot answer before its next frame
        self._stay_awake(max(now, seen - self.timers.inactivity))

    def dismiss(self, frame_end: int) -> None:
        """Hear that the station would release it, once this frame is over and nothing is queued."""
        if self.timers.idle_after and not self.idle and self._dismissed_at == NEVER:
            self._dismissed_at = frame_end
            if not self._nudged.triggered:
                self._nudged.succeed()

    def hold(self, state: int, slots: int = NEVER) -> None:
        """Spend some time in a state in which nothing is received, and come out awake."""
        radio = self._radio
        self._catch_up()
        radio["held_in"], radio["held_until"] = (
            state,
            min(radio["at"] + radio["at"] % SLOTS_PER_MS + slots, NEVER),
        )
        if slots < NEVER:
            self._report_for(max(radio["held_until"] - self._radios.frame, self._slot))
            if state != OFF:
                self._stay_awake(radio["held_until"])

    def next_awake(self) -> int:
        """The first slot from now on in which its receiver is sure to be on."""
        now, radio, timers = self._slot, self._radio, self.timers
        if self.idle:
            return drx.next_start(now, timers.paging_offset, timers.paging_cycle)
        if radio["at"] > now or radio["held_until"] > now:
            return now
        if drx.listens(radio, now, self._radios.trail):
            return now
        return drx.look_ahead(radio, np.zeros(1, np.bool_), SLOTS_PER_MS)

    def _come_and_go(self) -> ProcessGenerator:
        while True:
            yield from self._rest_idle()
            self.idle = False
            self.hold(PROMOTION, self.timers.promotion)
            self._last_used = int(self._radio["held_until"])
            self._promoted.succeed()
            yield from self._stay_connected()
            self.idle, self._dismissed_at = True, NEVER
            self._paged, self._asking, self._promoted = (self.env.event() for _ in range(3))

    def _rest_idle(self) -> ProcessGenerator:
        self.hold(IDLE)
        yield self._paged | self._asking
        if not self._asking.triggered:
            yield self.env.timeout(self.next_awake() - self.env.now) | self._asking

    def _stay_connected(self) -> ProcessGenerator:
        """Until nothing has come for a while, or it is told to go, and nothing waits for it."""
        env, radio = self.env, self._radio
        while True:
            due = max(int(radio["last_data"]), self._last_used) + self.timers.idle_after
            due = max(min(due, self._dismissal()), int(radio["held_until"]))
            if due > env.now:
                self._nudged = env.event()
                yield env.timeout(due - env.now) | self._nudged
            elif radio["last_data"] < env.now and not self._queues.holds(self.index):
                return
            else:
                self._last_used = int(env.now)
                if self._dismissed_at != NEVER:
                    self._dismissed_at = (self._slot // self._radios.frame + 1) * self._radios.frame

    def _dismissal(self) -> int:
        """The release rides on a block of that frame, or else waits until the device listens."""
        told = self._dismissed_at + SLOTS_PER_MS  # so that a request at the frame's end comes first
        if (
            told > self.env.now
            or self._radio["last_data"] > self._dismissed_at - self._radios.frame
        ):
            return told
        return self.next_awake()

    def _wait_out_any_hold(self) -> ProcessGenerator:
        while self.env.now < (until := self._radio["held_until"]) < NEVER:
            yield self.env.timeout(int(until) - self.env.now)

    def _switch_on(self) -> None:
        """Its cycle was already running, so an on-duration may be under way."""
        now, timers = self.member.join, self.timers
        self.hold(OFF, 0)
        if timers.long_cycle:
            began = now - (now - timers.offset) % timers.long_cycle
            self._radio["on_end"] = began + timers.on_duration

    def _report_for(self, slot: int) -> None:
        """A station that takes a device on has a report from it by then."""
        drx.note_report(self._radio, max(slot - self._radios.report_delay, 0), self._radios.trail)

    def _stay_awake(self, slot: int) -> None:
        self._radio["inactivity_end"] = slot + SLOTS_PER_MS + self.timers.inactivity

    def _catch_up(self) -> None:
        drx.advance(self._radio, self._slot, self._radios.trail)

    @property
    def _slot(self) -> int:
        return -int(-self.env.now // SLOTS_PER_MS) * SLOTS_PER_MS


def _until_interrupted(story: ProcessGenerator) -> ProcessGenerator:
    try:
        yield from story
    except simpy.Interrupt:
        return
