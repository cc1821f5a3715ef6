"""The exponential rule with proportional fairness."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.schedulers.classic.m_lwdf import LargestWeightedDelay


class ExponentialFair(LargestWeightedDelay):
    """EXP/PF: proportional fair, boosting a device whose delay stands out from the rest.

    With u = a * delay as in M-LWDF, the weight is exp((u - mean u) / (1 + sqrt(mean u))). A device
    without deadlines has weight 1.
    """

    name = "exp-pf"
    uses_slot_energy = False
    skips_empty_frames = True

    def _weight(self, urgency: FloatArray) -> FloatArray:
        mean = float(urgency.mean())
        return np.exp((urgency - mean) / (1 + mean**0.5))  # type: ignore[no-any-return]
