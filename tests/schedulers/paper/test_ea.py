import math

import numpy as np
import pytest

from ltesim import Frame, Link, evaluate, get_scheduler
from tests.frames import figure_2, paper_drop, plain_water_fill, random_frame


def algorithm_1(frame):
    """The paper's lines, with s as the slot of the next free block and a stop at a full frame."""
    slots, subchannels, limit = frame.slots, frame.subchannels, frame.max_power_w
    power, owner = np.zeros((slots, subchannels)), np.full((slots, subchannels), -1)  # 1, 2
    phi = 0  # 3, 4

    def bits(gain, watts):
        return frame.subchannel_hz * frame.slot_s * math.log2(1 + gain * watts / frame.noise_w)

    for n, gain in enumerate(frame.gain):  # 5
        if not gain.any():
            continue
        equal = sum(bits(g, limit / subchannels) for g in gain)  # 6
        filled = plain_water_fill(gain / frame.noise_w, limit)
        water = sum(map(bits, gain, filled))  # 7
        rest = frame.demand_bits[n]
        while rest > 0 and phi < slots * subchannels:  # 8
            s = phi // subchannels
            if (owner[s] == -1).all() and rest - equal > 0:  # 9
                phi += subchannels  # 10
                rest -= water  # 12
                owner[s], power[s] = n, filled  # 13, 14
            else:
                phi += 1  # 16
                c = max(np.flatnonzero(owner[s] == -1), key=lambda c: gain[c])  # 18
                rest -= bits(gain[c], limit / subchannels)  # 19
                owner[s, c], power[s, c] = n, limit / subchannels  # 20, 21
    return owner, power


def test_ea_wakes_each_device_once_in_the_papers_example():
    outcome = evaluate(figure_2(), get_scheduler("ea").allocate(figure_2()))
    assert outcome.device_energy_j == pytest.approx(1280e-6)
    assert outcome.served


def test_ea_equals_the_plain_algorithm_block_for_block():
    rng, served = np.random.default_rng(1), []
    frames = [random_frame(rng) for _ in range(400)] + [paper_drop(rng, n) for n in (5, 40, 120)]
    for frame in frames:
        allocation, (owner, power) = get_scheduler("ea").allocate(frame), algorithm_1(frame)
        np.testing.assert_array_equal(allocation.owner, owner)
        np.testing.assert_allclose(allocation.power_w, power, atol=1e-9)
        served.append(evaluate(frame, allocation).served)
    assert 100 < sum(served) < 300  # many frames of each kind


def test_a_device_with_no_gain_does_not_take_the_frame():
    frame = Frame([[0, 0], [1, 1]], 50, 1e-4, slots=2)
    assert evaluate(frame, get_scheduler("ea").allocate(frame)).wake_slots.tolist() == [0, 1]


def test_a_whole_slot_spends_the_whole_budget_on_the_lte_link_too():
    frame = Frame(np.full((1, 6), 1e4), 1e6, 1e-4, slots=2, slot_s=1e-3, link=Link("lte"))
    assert get_scheduler("ea").allocate(frame).power_w.sum(axis=1) == pytest.approx([20, 20])


def test_with_rotate_each_frame_starts_from_the_next_device_that_can_be_served():
    frame = Frame(np.ones((4, 2)), [1e6, 0, 1e6, 1e6], 1, slots=2)
    for rotate, firsts in ((False, [0, 0, 0, 0]), (True, [0, 2, 3, 0])):
        scheduler = get_scheduler("ea", rotate=rotate)
        assert [scheduler.allocate(frame).owner[0, 0] for _ in firsts] == firsts
