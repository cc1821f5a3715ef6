import numpy as np
import pytest

import ltesim
from ltesim import Allocation, Frame, evaluate, get_scheduler
from ltesim.schedulers.fitting import fitted
from tests.cells import fault

PLANNERS = ["ea", "ra", "ma", "ea-pack", "ea-burst"]


def flat(devices, demand, slots, **fields):
    """Each of 4 blocks carries 90 bits at 1 W."""
    return Frame(np.ones((devices, 4)), demand, 1, slots, max_power_w=4, **fields)


def plan(owner, watts=1.0):
    return Allocation(np.array(owner), (np.array(owner) >= 0) * watts)


def test_blocks_are_gathered_into_groups_in_their_own_slot():
    frame = flat(2, 180, 2, limits=(2, 2, 8))
    laid = fitted(frame, plan([[-1] * 4, [0, 1, 0, 1]]))
    assert laid.owner.tolist() == [[-1] * 4, [0, 0, 1, 1]]


def test_a_grant_without_room_in_the_control_channel_is_carried_to_the_next_slot():
    frame = flat(2, 180, 2, limits=(1, 2, 1), throughput_bps=[5, 1])
    laid = fitted(frame, plan([[0, 0, 1, 1], [-1] * 4]))
    assert laid.owner.tolist() == [[1, 1, -1, -1], [0, 0, -1, -1]]


def test_bits_that_needed_a_loud_block_go_on_more_blocks():
    laid = fitted(flat(1, 180, 1, limits=(1, 1, 8)), plan([[0, -1, -1, -1]], 3.0))
    assert laid.power_w.tolist() == [[1, 1, 0, 0]]


def test_least_power_is_kept():
    frame = flat(1, 180, 1, limits=(2, 2, 8))  # 45 bits on each block take sqrt(2) - 1 W
    power = get_scheduler("ma").allocate(frame).power_w
    assert power == pytest.approx(np.full((1, 4), 2**0.5 - 1), rel=0.01)


@pytest.mark.parametrize("name", PLANNERS)
def test_many_small_demands_are_all_served_through_a_narrow_control_channel(name):
    frame = flat(12, 100, 8, limits=(1, 2, 2))
    assert evaluate(frame, get_scheduler(name).allocate(frame)).served


@pytest.mark.parametrize(("boost_db", "served"), [(0, False), (3, True)])
@pytest.mark.parametrize("name", ["ea", "ea-pack"])
def test_the_cells_edge_is_reached_only_as_far_as_a_blocks_power_may_rise(name, boost_db, served):
    settings = {"cell.link": {"kind": "lte", "max_boost_db": boost_db}, "duration_s": 0.1}
    run = ltesim.simulate(fault("edge-power", settings), name)
    assert (run.summary["delivered_bits"] > 0) == served


def test_optimal_is_proven_under_limits_only_if_they_cost_nothing():
    optimal = get_scheduler("optimal")
    gain = [[15.0, 0.01, 0.01, 0.01]]  # one slot at 4 W on the good block, or two at 1 W
    frame = Frame(gain, 500, 1, 3, max_power_w=4, limits=(1, 4, 8))
    assert (evaluate(frame, optimal.allocate(frame)).wake_slots[0], optimal.status) == (
        1,
        "optimal",
    )
    frame = Frame(gain, 500, 1, 3, max_power_w=4, limits=(1, 1, 8))
    with pytest.warns(RuntimeWarning, match="the station has limits"):
        assert evaluate(frame, optimal.allocate(frame)).wake_slots[0] == 2
    assert (optimal.status, optimal.gap) == ("feasible", 0.5)
