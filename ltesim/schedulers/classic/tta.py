"""Throughput to average."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame
from ltesim.schedulers.ranking import RankingScheduler, Slot


class ThroughputToAverage(RankingScheduler):
    """Throughput to average: a block's rate over the device's mean rate across the band.

    A flat channel is a tie, so the lowest device number takes all that it needs.
    """

    name = "tta"
    uses_slot_energy = False
    skips_empty_frames = True

    def rank(self, frame: Frame, slot: Slot) -> FloatArray:
        return over_mean(slot.rate_bps)


def over_mean(values: FloatArray) -> FloatArray:
    """(devices, subchannels) each value over its device's mean; exactly 1 where all are equal."""
    mean = values.sum(axis=1, keepdims=True) / values.shape[1]
    ratio: FloatArray = values / np.where(mean > 0, mean, 1)
    return ratio.round(12)
