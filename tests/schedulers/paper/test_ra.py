import numpy as np
import pytest

from ltesim import evaluate, get_scheduler
from tests.frames import figure_2, random_frame


def plain_max_min(frame):
    owner = np.full((frame.slots, frame.subchannels), -1)
    rate = np.log2(1 + frame.gain * frame.max_power_w / frame.subchannels / frame.noise_w)
    bits = {n: 0.0 for n in range(frame.devices) if frame.demand_bits[n] > 0}
    while bits:
        n = min(bits, key=bits.get)
        free = [c for c in range(frame.subchannels) if owner[-1, c] == -1 and rate[n, c] > 0]
        if not free:
            del bits[n]
            continue
        c = max(free, key=lambda c: rate[n, c])
        owner[(owner[:, c] == -1).argmax(), c] = n
        bits[n] += rate[n, c]
    return owner


def test_ra_wakes_everyone_in_every_slot_in_the_papers_example():
    allocation = get_scheduler("ra").allocate(figure_2())
    assert evaluate(figure_2(), allocation).device_energy_j == pytest.approx(3840e-6)
    assert (allocation.power_w == 1.25).all()


def test_ra_equals_plain_max_min():
    rng = np.random.default_rng(1)
    frames = [random_frame(rng) for _ in range(200)]
    for frame in (f for f in frames if (f.gain != f.gain.round()).any()):  # ties turn on rounding
        np.testing.assert_array_equal(
            get_scheduler("ra").allocate(frame).owner, plain_max_min(frame)
        )
