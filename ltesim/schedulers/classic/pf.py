"""Proportional fair."""

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.ranking import RankingScheduler, Slot, by_rate


class ProportionalFair(RankingScheduler):
    """Proportional fair: a block's rate over the device's recent throughput."""

    name = "pf"
    uses_slot_energy = False
    skips_empty_frames = True

    @by_rate(fair=True)
    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        return slot.rate_bps / slot.throughput_bps[:, None]
