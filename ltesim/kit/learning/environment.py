"""One cell as a Gymnasium environment: a step is a frame, and an episode a run."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from ltesim.errors import InputError
from ltesim.kit.learning.episode import Episode, Step
from ltesim.kit.learning.features import FEATURES, Observation, observe
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.scenario.schema import origin_of
from ltesim.sim.inputs import Inputs
from ltesim.sim.population import profile_notes

_JOULES_PER_MBIT = 10.0


def default_reward(step: Step) -> float:
    """10 J for each Mbit that is delivered, less the devices' energy in J."""
    return float(_JOULES_PER_MBIT * step.delivered_bits.sum() / 1e6 - step.energy_j.sum())


class CellEnv(gymnasium.Env[Observation, ArrayLike]):
    """An agent scores the devices in each frame. Higher goes first, and 0 or less is held.

    `settings` change the scenario, keyed as for `--set`. `reward` turns a `Step` into a number.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "paper",
        settings: Mapping[str, Any] | None = None,
        reward: Callable[[Step], float] = default_reward,
        render_mode: None = None,
    ) -> None:
        self.scenario = load_scenario(scenario, settings)
        if self.scenario.network is not None:
            raise InputError(
                f"{origin_of(self.scenario).place} has a [network], and the environment is one "
                "cell. Train in one cell: the policy can then run in a network as a scheduler."
            )
        if not callable(reward):
            raise InputError(f"reward should be a function of a Step, not {reward!r}.")
        if render_mode is not None:
            raise InputError("The environment draws nothing. Run the policy, and use its report.")
        devices = sum(group.count for group in self.scenario.devices)
        self.observation_space = gymnasium.spaces.Box(0, 1, (devices, len(FEATURES)), np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (devices,), np.float32)
        self._reward, self._inputs, self._seeded = reward, Inputs(self.scenario), False
        self._episode: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start the run of that seed. Without one: the scenario's own at first, then any other."""
        if options:
            raise InputError("reset takes no options. Give settings to gymnasium.make.")
        if seed is None and not self._seeded:
            seed = self.scenario.seed
        super().reset(seed=seed)
        self._seeded, self._episode = True, None
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self._episode = Episode(self.scenario.changed({"seed": seed}), self._inputs)
        return observe(self._episode.frame), {"seed": seed}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The last step is truncated. It repeats the observation, and has the run's `summary`."""
        if (episode := self._episode) is None or episode.over:
            raise gymnasium.error.ResetNeeded("No run is under way. Call reset first.")
        step = episode.step(action)
        if not math.isfinite(reward := float(self._reward(step))):
            raise InputError(f"Frame {step.frame.index}: the reward is {reward}.")
        info: dict[str, Any] = {}
        if episode.over:
            info = episode.results()
            info["notes"] = [*self._inputs.notes, *info["notes"], *profile_notes(self.scenario)]
        return observe(episode.frame), reward, False, episode.over, info

    def close(self) -> None:
        self._episode = None
