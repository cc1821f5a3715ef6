"""The LOG rule."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Slot


class LogRule(ProportionalFair):
    """The LOG rule: proportional fair, weighted by ln(1.1 + 5 delay / budget).

    A device without deadlines has weight 1.
    """

    name = "log-rule"
    uses_slot_energy = False
    skips_empty_frames = True

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        budget_s = slot.budget_s
        weight = np.where(np.isfinite(budget_s), np.log(1.1 + 5 * slot.delay_s / budget_s), 1)
        return super().rank(frame, slot) * weight[:, None]
