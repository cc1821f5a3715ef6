"""Importing this registers `ltesim/Cell-v0` with Gymnasium. See docs/tutorials/learning.md."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        'ltesim.gym needs Gymnasium: pip install "ltesim[gym]"', name=error.name
    ) from None

from ltesim.kit.learning.environment import CellEnv, default_reward
from ltesim.kit.learning.episode import Step
from ltesim.kit.learning.features import FEATURES
from ltesim.kit.learning.policy import PolicyScheduler

__all__ = ["FEATURES", "CellEnv", "PolicyScheduler", "Step", "default_reward"]

gymnasium.register("ltesim/Cell-v0", "ltesim.gym:CellEnv")
