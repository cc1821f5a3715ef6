"""What Algorithm 1 costs when read as printed, which water-fills only the frame's first slot.

Run it from the repository: python -m tests.benchmarks.printed_algorithm
"""

import numpy as np

from ltesim.frame.bound import whole_slot_bits
from ltesim.studies.paper.cell import Point, drop
from tests.schedulers.tight_frames import outcome_of


def printed_energy_j(frame):
    """The device energy, or NaN if the frame is too short."""
    used, energy_j = 0, 0.0
    for n, needed in enumerate(frame.demand_bits):
        first_slot = used // frame.subchannels
        if used == 0 and needed > frame.block_bits[n].sum():
            used, needed = frame.subchannels, needed - whole_slot_bits(frame)[n]
        while needed > 0:
            if used == frame.slots * frame.subchannels:
                return np.nan
            if used % frame.subchannels == 0:
                free = np.ones(frame.subchannels, bool)
            best = np.argmax(frame.gain[n] * free)
            free[best], used, needed = False, used + 1, needed - frame.block_bits[n, best]
        energy_j += ((used - 1) // frame.subchannels - first_slot + 1) * frame.slot_energy_j[n]
    return energy_j


if __name__ == "__main__":
    for point in (Point(20, 10.0), Point(5), Point(20), Point(40)):
        frames = [drop(point, 1, index) for index in range(1000)]
        pairs = np.array(
            [(printed_energy_j(f), outcome_of("ea", f).device_energy_j) for f in frames]
        )
        printed_j, prose_j = pairs[~np.isnan(pairs[:, 0])].sum(axis=0)
        unserved = np.isnan(pairs[:, 0]).mean()
        print(
            f"{point}: {printed_j / prose_j - 1:+.0%} where it serves all; unserved {unserved:.0%}"
        )
