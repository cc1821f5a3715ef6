"""One run, stepped from each decision of its station to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import SLOTS_PER_S
from ltesim.errors import AllocationError, InputError
from ltesim.frame.model import Frame
from ltesim.interrupts import safe_interrupts
from ltesim.kit.learning.meter import Meter
from ltesim.kit.learning.policy import ScoreFollower
from ltesim.scenario.schema import Scenario
from ltesim.sim.inputs import Inputs
from ltesim.sim.world import World


@dataclass(frozen=True, eq=False)
class Step:
    """What came of one action. Arrays have shape (devices,)."""

    frame: Frame
    """The frame that the action was for."""
    energy_j: FloatArray
    """Of every state. A sleep's cost of waking is charged when it ends."""
    delivered_bits: IntArray
    """Of the pictures that became complete, on time and decodable, and of downloads."""
    dropped_bits: IntArray


class _Agent(ScoreFollower):
    name = "agent"


class Episode:
    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        self._seed, self._agent = scenario.seed, _Agent()
        self._world = World(scenario, lambda cell: self._agent, inputs, None, None)
        self._network = network = self._world.network
        self._meter = Meter([one.member.sleeper for one in network.devices], network.clock.frame)
        self._ending, self._told = self._world.start(), dict[str, IntArray]()
        with safe_interrupts(), self._world.own_errors():
            self._reach_decision()

    @property
    def over(self) -> bool:
        return not self._ending.is_alive

    def step(self, action: ArrayLike) -> Step:
        frame, network = self.frame, self._network
        try:
            self._agent.follow(action, frame.devices)
        except AllocationError as error:
            raise InputError(f"Frame {frame.index}: {error}") from None
        end, trail = (frame.index + 1) * network.clock.frame, network.radios.trail
        first = int(trail.used[0])
        with safe_interrupts(), self._world.own_errors():
            while network.env.peek() < end:
                network.env.step()
            network.radios.catch_up(end)  # and read, before the recorder takes the spans away
            spans = trail.spans[first : trail.used[0]]
            energy_j = self._meter.read(spans, end, end == network.clock.end)
            self._reach_decision()
        return Step(frame, energy_j, self._news("delivered_bits"), self._news("dropped_bits"))

    def results(self) -> dict[str, Any]:
        """The `summary` and `notes` of a run that is over."""
        _, totals, notes = self._world.results()
        about = {
            "scheduler": self._agent.name,
            "seed": self._seed,
            "duration_s": self._network.clock.end / SLOTS_PER_S,
            "devices": self.frame.devices,
        }
        return {"summary": about | totals, "notes": notes}

    def _reach_decision(self) -> None:
        """Stop when the next frame is announced, before the station hears of it."""
        announced = self._network.frame_starts
        while not (announced.triggered or self.over):
            self._network.env.step()
        if announced.triggered:
            opening: Any = announced.value
            self.frame: Frame = opening.frame

    def _news(self, name: str) -> IntArray:
        rows = self._network.queues.rows
        total = np.bincount(rows["device"], rows[name], self.frame.devices).astype(np.int64)
        news, self._told[name] = total - self._told.get(name, 0), total
        return news
