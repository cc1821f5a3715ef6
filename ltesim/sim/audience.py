"""What the station knows of its devices: who is in the cell, and who listens when."""

from typing import Any

import numpy as np

from ltesim.arrays import IntArray, read_only
from ltesim.clock import FRAME_SLOTS, SLOTS_PER_MS, SLOTS_PER_S
from ltesim.sim.device import Device
from ltesim.sim.population import Member

_ALL_SLOTS = 2**FRAME_SLOTS - 1


class Audience:
    """The station runs the same DRX timers as each device, so it reads the device's."""

    def __init__(self, members: list[Member], devices: list[Device], step: int) -> None:
        self._devices = devices
        self._join, self._leave = np.array([[one.join, one.leave] for one in members]).T
        self._changes = {0, *self._join.tolist(), *self._leave.tolist()}
        self._shifts = np.arange(0, FRAME_SLOTS, step)
        self._full = np.array([one.group.traffic.kind == "full-buffer" for one in members])
        timers = [one.drx.inactivity * SLOTS_PER_MS // step if one.drx else 0 for one in devices]
        self.inactivity_slots = read_only(np.array(timers, np.int64))
        self._listeners: set[int] = set()
        self._count(0)

    def describe(self, now: int) -> dict[str, Any]:
        """The Frame's fields on listening, for the frame that starts at slot `now`."""
        if now in self._changes:
            self._count(now)
        listening, next_s = self._listening, self._zeros + (now + FRAME_SLOTS) / SLOTS_PER_S
        self._listeners.clear()
        if self._under_drx:
            masks = self.present * _ALL_SLOTS
            for n, drx in self._under_drx:
                masks[n], awake, next_subframe = drx.look_ahead(now // SLOTS_PER_MS)
                next_s[n] = next_subframe / 1000
                if awake:
                    self._listeners.add(n)
            listening = read_only((masks[:, None] >> self._shifts & 1).astype(np.bool_))
        return {"listening": listening, "next_listen_s": read_only(next_s)}

    def wake(self, now: int, receptions: IntArray) -> None:
        """Wake the devices that receive in this frame, and those whose timers have them listen."""
        devices, listeners = self._devices, self._listeners
        for n, received, new, failed in receptions.tolist():
            devices[n].alarm.succeed((now, received, new, failed))
        if listeners:
            for n in sorted(listeners.difference(receptions[:, 0].tolist())):
                devices[n].alarm.succeed((now, 0, 0, 0))

    def _count(self, now: int) -> None:
        self.present = (self._join <= now) & (now < self._leave)
        self.full_buffers = np.flatnonzero(self._full & self.present)
        self._listening = read_only(np.repeat(self.present[:, None], len(self._shifts), axis=1))
        self._zeros = np.zeros(len(self._devices))
        self._under_drx = [
            (one.index, one.drx) for one in self._devices if one.drx and self.present[one.index]
        ]
