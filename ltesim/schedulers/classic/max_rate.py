"""Maximum rate."""

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.ranking import RankingScheduler, Slot, by_rate


class MaxRate(RankingScheduler):
    """Maximum rate: each block goes to the device that gets the most from it."""

    name = "max-rate"
    uses_slot_energy = False
    skips_empty_frames = True

    @by_rate(fair=False)
    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        return slot.rate_bps
