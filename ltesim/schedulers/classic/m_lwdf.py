"""Modified largest weighted delay first."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Slot


class LargestWeightedDelay(ProportionalFair):
    """M-LWDF: proportional fair, weighted by how long the first picture has waited.

    The weight is a * delay, with a = -ln(late_share) / the picture's delay budget; `late_share`
    is the share that may be late. A device without deadlines has weight 1.
    """

    name = "m-lwdf"
    uses_slot_energy = False
    skips_empty_frames = True

    def __init__(
        self,
        late_share: Annotated[float, Field(gt=0, lt=1)] = 0.005,
        group_blocks: Annotated[int, Field(ge=1)] = 1,
    ) -> None:
        super().__init__(group_blocks)
        self.late_share = late_share

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        budget_s = slot.budget_s
        timed = np.isfinite(budget_s)
        weight = np.ones(frame.devices)
        if timed.any():
            urgency = -math.log(self.late_share) * slot.delay_s[timed] / budget_s[timed]
            weight[timed] = self._weight(urgency)
        return super().rank(frame, slot) * weight[:, None]

    def _weight(self, urgency: FloatArray) -> FloatArray:
        return urgency
