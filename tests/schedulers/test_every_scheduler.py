from dataclasses import replace

import numpy as np
import pytest

from ltesim import Frame, Link, evaluate, get_scheduler, lower_bound
from ltesim.frame.limits import trim
from tests.frames import HEURISTICS, limited_frame, random_frame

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


@pytest.mark.parametrize("link", ["shannon", "lte"])
def test_limits_are_kept_and_retransmissions_left_their_room(name, link):
    rng, bits = np.random.default_rng(2), 0
    for _ in range(50):
        frame = limited_frame(rng, link)
        allocation, again = get_scheduler(name).allocate(frame), frame.retransmissions
        bits += evaluate(frame, allocation).bits.sum()
        resent = again.owner >= 0
        assert (allocation.owner[resent] == -1).all()
        assert not (allocation.owner == again.owner[:, :1])[resent[:, 0]].any()
        allocation.owner[resent], allocation.power_w[resent] = (
            again.owner[resent],
            again.power_w[resent],
        )
        assert allocation.power_w.sum(axis=1).max() <= frame.max_power_w * (1 + 1e-9)
        assert trim(frame, allocation)[1] == (0, 0, 0)
    assert bits > 0


@pytest.mark.parametrize("limits", [(1, np.inf, np.inf), (2, 1, 8)])
def test_two_layers_carry_in_one_slot_what_one_carries_in_two(name, limits):
    frame = Frame(np.full((1, 4), 3.0), 1400, 1, 2, max_power_w=4, limits=limits)  # 720 bits a slot
    for layers, slots in ((1, 2), (2, 1)):
        frame = replace(frame, layers=layers)
        outcome = evaluate(frame, get_scheduler(name).allocate(frame))
        assert outcome.served
        assert outcome.wake_slots[0] == (2 if name in ("ra", "ma") else slots)  # those two spread
