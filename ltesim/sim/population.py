"""The devices of a scenario, each with its own random streams."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ltesim.clock import SLOTS_PER_MS, whole_frames
from ltesim.power.drx import Timers
from ltesim.power.profiles import ARO_LTE, PAPER_RECEIVE_MW, RELATIVE_UNITS, Profile, Sleep, tr38840
from ltesim.power.timeline import Sleeper
from ltesim.scenario.devices import Group
from ltesim.scenario.fields import Range, draw
from ltesim.scenario.power import CustomProfile, DrxWake, RelativeProfile
from ltesim.scenario.schema import Scenario, clock_of


class Stream(IntEnum):
    """What a stream of random numbers is for. Results depend on these values."""

    PLACE, SHADOW, FADING, ROUTE, TRAFFIC, POWER, PRESENCE, WAKE, ERRORS, SCHEDULER = range(10)
    TWIST = 20


def stream(seed: int, purpose: Stream, *owner: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(purpose), *owner)))


@dataclass(frozen=True)
class Member:
    """One device of a group. Its streams depend only on the seed, its group and its place in it."""

    seed: int
    group: Group
    group_index: int
    place: int
    join: int = 0
    """The slot from which it is in the cell; like `leave`, the start of a frame."""
    leave: int = 0

    @property
    def group_name(self) -> str:
        return self.group.name or f"group {self.group_index}"

    def rng(self, purpose: Stream, part: int = 0) -> np.random.Generator:
        """`part` tells a device's flows, or its fading paths, apart."""
        return stream(self.seed, purpose, self.group_index, self.place, *([part] if part else []))

    @cached_property
    def sleeper(self) -> Sleeper:
        return Sleeper(self._profile(), self.group.wake.kind, self.join, self.leave, self.timers)

    @cached_property
    def timers(self) -> Timers:
        if not isinstance(wake := self.group.wake, DrxWake):
            return Timers()
        offsets = Range(min=0, max=wake.long_cycle_ms) if wake.offset_ms is None else wake.offset_ms
        in_ms = Timers(
            long_cycle=wake.long_cycle_ms,
            on_duration=wake.on_duration_ms,
            inactivity=wake.inactivity_ms,
            short_cycle=wake.short_cycle_ms or 0,
            short_span=(wake.short_cycle_ms or 0) * wake.short_cycles,
            offset=int(draw(offsets, self.rng(Stream.WAKE))),
            retransmission=wake.retransmission_ms,
        )
        return Timers._make(ms * SLOTS_PER_MS for ms in in_ms)

    def _profile(self) -> Profile:
        """The group's profile, with the group's own powers in place of the profile's."""
        group, chosen, rng = self.group, self.group.profile, self.rng(Stream.POWER)
        if isinstance(chosen, CustomProfile):
            sleeps = tuple(Sleep(**depth.model_dump()) for depth in chosen.sleep)
            receive, listen = chosen.receive_mw, chosen.listen_mw
        elif chosen.kind == "paper":
            receive, listen, sleeps = PAPER_RECEIVE_MW, None, (Sleep("sleep", 0.0),)
        else:
            known = tr38840(chosen.unit_mw) if isinstance(chosen, RelativeProfile) else ARO_LTE
            receive, listen, sleeps = known.receive_mw, known.listen_mw, known.sleeps
        receive_mw = draw(receive if group.receive_mw is None else group.receive_mw, rng)
        listen = listen if group.listen_mw is None else group.listen_mw
        listen_mw = draw(receive_mw if listen is None else listen, rng)
        if group.sleep_mw is not None:
            sleeps = (Sleep("sleep", draw(group.sleep_mw, rng)),)
        return Profile(receive_mw, listen_mw, sleeps)


def profile_notes(scenario: Scenario) -> list[str]:
    """What a reader of the scenario's energies must know."""
    profiles = [group.profile for group in scenario.devices if group.count]
    relative = any(isinstance(one, RelativeProfile) and one.unit_mw == 1 for one in profiles)
    return [RELATIVE_UNITS] if relative else []


def population(scenario: Scenario) -> list[Member]:
    """Every device, in the order of their numbers."""
    clock, members = clock_of(scenario), []

    def slot(seconds: float) -> int:
        return min(whole_frames(seconds, scenario.cell.frame_ms) * clock.frame, clock.end)

    for group_index, group in enumerate(scenario.devices):
        for place in range(group.count):
            member = Member(scenario.seed, group, group_index, place)
            rng = member.rng(Stream.PRESENCE)
            join = slot(draw(group.join_s, rng))
            leave = clock.end if group.leave_s is None else slot(draw(group.leave_s, rng))
            members.append(replace(member, join=join, leave=leave))
    return members
