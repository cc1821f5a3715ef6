"""The process of one mobile device."""

import simpy
from simpy.events import ProcessGenerator

from ltesim.clock import NEVER
from ltesim.power.drx import advance, note_report
from ltesim.power.states import OFF
from ltesim.sim.population import Member
from ltesim.sim.radios import Radios


class Device:
    """Owns a radio, and decides when it is on. Its DRX timers run on what it hears."""

    def __init__(self, env: simpy.Environment, index: int, member: Member, radios: Radios) -> None:
        self.env, self.index, self.member = env, index, member
        self._radios, self._radio = radios, radios.rows[index]

    def run(self) -> ProcessGenerator:
        yield self.env.timeout(self.member.join)
        self._switch_on()
        yield self.env.timeout(self.member.leave - self.member.join)
        self._hold(OFF, NEVER)

    def _switch_on(self) -> None:
        """Its cycle was already running, so an on-duration may be under way."""
        now, timers = self.member.join, self.member.timers
        self._hold(OFF, now)
        if timers.long_cycle:
            began = now - (now - timers.offset) % timers.long_cycle
            self._radio["on_end"] = began + timers.on_duration

    def _hold(self, state: int, until: int) -> None:
        """From now, stay in a state in which nothing can be received."""
        advance(self._radio, int(self.env.now), self._radios.trail)
        self._radio["held_in"], self._radio["held_until"] = state, until
        if until < NEVER:  # it comes out with a fresh report on its way
            note_report(self._radio, max(until - self._radios.report_delay, 0), self._radios.trail)
