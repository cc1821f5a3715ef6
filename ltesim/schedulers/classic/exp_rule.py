"""The EXP rule."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Slot

_HIGHEST_EXPONENT = 500.0


class ExponentialRule(ProportionalFair):
    """The EXP rule: proportional fair, weighted by exp(6 (D / budget) / (1 + sqrt(mean D))).

    D is the delay in seconds, and its mean is over the devices with pictures. Others have weight 1.
    """

    name = "exp-rule"
    uses_slot_energy = False
    skips_empty_frames = True

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        delay_s, budget_s = slot.delay_s, slot.budget_s
        mean_s = delay_s.sum() / max(np.isfinite(budget_s).sum(), 1)
        exponent = 6 * delay_s / budget_s / (1 + np.sqrt(mean_s))
        weight: FloatArray = np.exp(np.minimum(exponent, _HIGHEST_EXPONENT))
        return super().rank(frame, slot) * weight[:, None]
