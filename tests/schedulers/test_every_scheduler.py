import numpy as np
import pytest

from ltesim import Frame, Link, evaluate, get_scheduler, lower_bound
from tests.frames import HEURISTICS, random_frame

pytestmark = pytest.mark.parametrize("name", HEURISTICS)


@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("sleepers", [False, True])
def test_allocations_are_legal_wake_no_idle_device_and_never_beat_the_bound(name, link, sleepers):
    rng, served = np.random.default_rng(1), 0
    for _ in range(150):
        frame = random_frame(rng, link, sleepers)
        outcome = evaluate(frame, get_scheduler(name).allocate(frame))
        assert not outcome.wake_slots[frame.demand_bits == 0].any()
        if outcome.served:
            served += 1
            assert outcome.device_energy_j >= lower_bound(frame) * (1 - 1e-12)
    assert served >= 10


@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("scale", [0, 1e-300, 1e-15, 1e-7, 1e12, 1e30])
@pytest.mark.parametrize("demand", [1e-3, 500, 1e18])
def test_extreme_gains_and_demands_are_ordinary_cases(name, link, scale, demand):
    gain = np.array([[scale] * 6, [1, 2, 3, 0, 5, 6]])
    frame = Frame(gain, [demand, 100], 1e-4, slots=4, slot_s=1e-3, link=Link(link))
    assert evaluate(frame, get_scheduler(name).allocate(frame)).bits.sum() > 0


def test_a_frame_without_devices_stays_empty(name):
    frame = Frame(np.zeros((0, 4)), [], [])
    assert (get_scheduler(name).allocate(frame).owner == -1).all()
