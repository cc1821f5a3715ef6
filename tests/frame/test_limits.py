import numpy as np

from ltesim import Allocation, Frame, Limits
from ltesim.frame.limits import trim


def trimmed(owner, power_w, **fields):
    frame = Frame(np.ones((3, len(owner))), 100, 1e-3, slots=1, **fields)
    allocation, breaches = trim(frame, Allocation(np.array([owner]), np.array([power_w], float)))
    return allocation.owner[0].tolist(), allocation.power_w[0].tolist(), tuple(breaches)


def test_a_group_goes_whole_to_the_device_with_the_most_of_it():
    got = trimmed([0, 1, 1, -1, 2, -1, 0, 0], [1, 1, 2, 0, 6, 0, 1, 2], limits=Limits(3))
    assert got == ([1, 1, 1, 2, 2, 2, 0, 0], [1, 1, 1, 2, 2, 2, 1, 2], (1, 0, 0))


def test_power_is_capped():
    assert trimmed([0, 1], [5, 1], limits=Limits(max_block_w=2)) == ([0, 1], [2, 1], (0, 1, 0))


def test_the_smallest_grants_give_way_in_a_full_control_channel():
    fields = {"limits": Limits(control_elements=9), "grant_elements": [8, 2, 1]}
    got = trimmed([0, 0, 0, 1, 2, 2], [1] * 6, **fields)
    assert got == ([0, 0, 0, -1, 2, 2], [1, 1, 1, 0, 1, 1], (0, 0, 1))


def test_an_allocation_within_its_limits_stays_as_it_is():
    got = trimmed([0, 0, -1, -1, 1], [2, 1, 0, 0, 2], limits=Limits(2, 2, 2))
    assert got == ([0, 0, -1, -1, 1], [2, 1, 0, 0, 2], (0, 0, 0))
