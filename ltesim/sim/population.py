"""The devices of a scenario, each with its own random streams."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ltesim.clock import SLOTS_PER_MS, whole_frames
from ltesim.power.drx import Timers
from ltesim.power.profiles import (
    CAVEATS,
    MEASURED,
    PAPER_RECEIVE_MW,
    RELATIVE_UNITS,
    STAND_INS,
    Profile,
    Sleep,
    tr38840,
)
from ltesim.power.timeline import Sleeper
from ltesim.scenario.devices import Group
from ltesim.scenario.fields import Random, Range, draw
from ltesim.scenario.power import CustomProfile, DrxWake, RelativeProfile
from ltesim.scenario.schema import Scenario, clock_of

_PAGING_MS, _PROMOTION_MS = 1280, 260


class Stream(IntEnum):
    """What a stream of random numbers is for. Results depend on these values."""

    PLACE, SHADOW, FADING, ROUTE, TRAFFIC, POWER, PRESENCE, WAKE, ERRORS, SCHEDULER = range(10)
    TWIST, PATH, USERS = range(20, 23)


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
        rng, paging_ms = self.rng(Stream.WAKE), wake.paging_cycle_ms or _PAGING_MS
        offsets = Range(min=0, max=wake.long_cycle_ms) if wake.offset_ms is None else wake.offset_ms
        in_ms = Timers(
            long_cycle=wake.long_cycle_ms,
            on_duration=wake.on_duration_ms,
            inactivity=wake.inactivity_ms,
            short_cycle=wake.short_cycle_ms or 0,
            short_span=(wake.short_cycle_ms or 0) * wake.short_cycles,
            offset=int(draw(offsets, rng)),
            retransmission=wake.retransmission_ms,
        )
        if wake.idle_after_ms:
            in_ms = in_ms._replace(
                idle_after=wake.idle_after_ms,
                paging_cycle=paging_ms,
                paging_offset=int(rng.random() * paging_ms),
                promotion=_PROMOTION_MS if wake.promotion_ms is None else wake.promotion_ms,
            )
        return Timers._make(ms * SLOTS_PER_MS for ms in in_ms)

    def _profile(self) -> Profile:
        """The group's profile, with the group's own powers in place of the profile's."""
        group, chosen, rng = self.group, self.group.profile, self.rng(Stream.POWER)
        receive: Random
        if isinstance(chosen, CustomProfile):
            known, receive, listen = _custom(chosen), chosen.receive_mw, chosen.listen_mw
        elif chosen.kind == "paper":
            known, receive, listen = Profile(0, 0, (Sleep("sleep", 0.0),)), PAPER_RECEIVE_MW, None
        else:
            relative = isinstance(chosen, RelativeProfile) and tr38840(chosen.unit_mw)
            known = relative or MEASURED[chosen.kind]
            receive, listen = known.receive_mw, known.listen_mw
        receive_mw = draw(receive if group.receive_mw is None else group.receive_mw, rng)
        if group.listen_mw is not None:
            known, listen = replace(known, ping_mw=None), group.listen_mw
        listen_mw = draw(receive_mw if listen is None else listen, rng)
        if group.sleep_mw is not None:
            known = replace(known, sleeps=(Sleep("sleep", draw(group.sleep_mw, rng)),))
        return replace(known, receive_mw=receive_mw, listen_mw=listen_mw)


def _custom(table: CustomProfile) -> Profile:
    """All but the powers that each device draws for itself."""
    keys = {"mw_per_mbps", "promotion_mw", "paging_mw", "paging_ms", "idle_mw"}
    sleeps = tuple(Sleep(**depth.model_dump()) for depth in table.sleep)
    given = table.model_dump(include=keys, exclude_none=True)
    return Profile(0, 0, sleeps, table.on_duration_mw, **given)


def profile_notes(scenario: Scenario) -> list[str]:
    """What a reader of the scenario's energies must know."""
    notes = []
    for group in (group for group in scenario.devices if group.count):
        profile, idles = group.profile, getattr(group.wake, "idle_after_ms", None)
        if isinstance(profile, RelativeProfile) and profile.unit_mw == 1:
            notes.append(RELATIVE_UNITS)
        if profile.kind in CAVEATS:
            notes.append(CAVEATS[profile.kind])
        if idles and profile.kind not in MEASURED and getattr(profile, "idle_mw", None) is None:
            notes.append(STAND_INS)
    return list(dict.fromkeys(notes))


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
