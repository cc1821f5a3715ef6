import math
import os
from dataclasses import replace

import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.frame.bound import lower_bound
from ltesim.frame.evaluation import evaluate
from ltesim.frame.model import Frame
from ltesim.radio.link import Link
from ltesim.schedulers.loading.registry import get_scheduler
from ltesim.schedulers.optimal import program
from ltesim.schedulers.optimal.exact import Optimal
from tests.schedulers.brute_force import least_energy_j, least_watts
from tests.schedulers.tight_frames import LTE, SHANNON, loaded_frame, outcome_of, tight_frame

pytestmark = pytest.mark.filterwarnings("error")


def solve(frame, time_limit_s=120):
    exact = Optimal(time_limit_s)
    return exact, evaluate(frame, exact.allocate(frame))


@pytest.fixture
def shared_slot():
    """No allocation serves all three, though each alone needs under a slot.

    Of four blocks, two devices get just one. Each of those takes 2 ** 1.5 - 1 = 1.83 W, and the
    third device's two take 2 ** 0.75 - 1 = 0.68 W each: 5 W in all, and the two slots have 4 W.
    """
    return Frame(np.ones((3, 2)), 1.5 * 90, 1e-3, slots=2, max_power_w=2)


@pytest.mark.parametrize(
    ("link", "shape", "drx", "loads"),
    [
        (SHANNON, (3, 2, 2), False, (0.6, 1.1)),
        (SHANNON, (2, 3, 2), False, (0.9, 1.2)),
        (SHANNON, (2, 4, 2), False, (0.9, 1.2)),  # enough slots to be pooled
        (SHANNON, (2, 4, 2), True, (0.5, 1.1)),
        (SHANNON, (3, 2, 3), True, (0.4, 1.0)),
        (LTE, (2, 2, 3), False, (0.8, 1.2)),
        (LTE, (3, 2, 2), False, (0.5, 1.0)),
        (Link("lte", "gap"), (2, 3, 2), True, (0.4, 1.0)),
    ],
)
def test_optimal_equals_brute_force_on_tiny_frames(link, shape, drx, loads):
    rng, statuses, above_bound = np.random.default_rng(shape), set(), 0
    for _ in range(20):
        frame = loaded_frame(rng, *shape, rng.uniform(*loads), link, drx)
        exact, outcome = solve(frame)
        expected_j = least_energy_j(frame)
        assert exact.status == ("optimal" if expected_j < math.inf else "infeasible")
        assert exact.bound_j == pytest.approx(expected_j)
        assert outcome.served == (expected_j < math.inf)
        if outcome.served:
            assert outcome.device_energy_j == pytest.approx(expected_j)
            above_bound += expected_j > lower_bound(frame) * 1.001
        statuses.add(exact.status)
    assert statuses == {"optimal", "infeasible"}
    assert above_bound or drx


@pytest.mark.parametrize(("link", "count"), [(SHANNON, 200), (LTE, 40)])
def test_bound_optimal_ea_pack_and_ea_are_in_that_order_on_tight_frames(link, count):
    energies = []
    for seed in range(count):
        frame = tight_frame(seed, link)
        exact, outcome = solve(frame)
        outcomes = [outcome, outcome_of("ea-pack", frame), outcome_of("ea", frame)]
        assert (exact.status, exact.gap) == ("optimal", 0)
        assert all(one.served for one in outcomes)
        energies.append([lower_bound(frame), *(one.device_energy_j for one in outcomes)])
    steps = np.diff(energies)
    assert steps.min() > -1e-12
    assert (steps.max(axis=0) > 1e-4).all()  # the frames tell all four apart


def test_the_chosen_blocks_get_the_least_power_that_serves_everyone():
    for seed in range(8):
        frame = tight_frame(seed)
        allocation = Optimal(120).allocate(frame)
        expected_w = least_watts(frame, allocation.owner)
        assert allocation.power_w.sum() == pytest.approx(expected_w, rel=1e-5)


def test_a_frame_that_nobody_can_serve_gets_ea_packs_answer(shared_slot):
    exact, outcome = solve(shared_slot)
    assert (exact.status, exact.bound_j) == ("infeasible", math.inf)
    assert math.isnan(exact.gap)
    assert outcome.bits == pytest.approx(outcome_of("ea-pack", shared_slot).bits)
    assert (exact._logged["optimal"], exact._logged["infeasible"]) == (0, 1)


@pytest.mark.parametrize(
    ("link", "two_blocks", "one_block"),
    [(SHANNON, 360 * math.log2(101), 180 * math.log2(201)), (LTE, 1480, 712)],
)
def test_a_nearly_empty_block_may_keep_a_device_listening(link, two_blocks, one_block):
    # Device 0 needs a whole slot. It is sure to listen only in slot 1, which device 2 needs too.
    frame = Frame(
        gain=[[100, 100], [100, 100], [100, 0]],
        demand_bits=np.array([two_blocks, two_blocks, one_block]) * 0.9999,
        slot_energy_j=1e-3,
        slots=3,
        max_power_w=2,
        slot_s=1e-3,
        link=link,
        listening=[[0, 1, 0], [1, 0, 0], [0, 1, 0]],
        inactivity_slots=[1, 0, 0],
    )
    exact, outcome = solve(frame)
    assert exact.status == "optimal"
    assert outcome.served
    assert outcome.wake_slots.tolist() == [2, 1, 1]


def test_no_demand_is_optimal_and_a_dead_device_is_infeasible():
    frame = Frame([[1, 1], [0, 0]], 0, 1e-3, slots=2)
    exact, outcome = solve(frame)
    assert (exact.status, outcome.device_energy_j) == ("optimal", 0)
    exact, outcome = solve(replace(frame, demand_bits=50))
    assert (exact.status, outcome.unmet_bits.tolist()) == ("infeasible", [0, 50])


def test_a_device_that_sleeps_through_the_frame_does_not_cost_the_others_their_optimum():
    rng = np.random.default_rng(2)
    frames = (loaded_frame(rng, 3, 2, 2, 0.9) for _ in range(500))
    frame = next(f for f in frames if solve(f)[1].served > outcome_of("ea-pack", f).served)
    crowded = Frame(
        gain=[*frame.gain, [1, 1]],
        demand_bits=[*frame.demand_bits, 5],
        slot_energy_j=[*frame.slot_energy_j, 1],
        slots=2,
        max_power_w=2,
        listening=[[1, 1]] * 3 + [[0, 0]],
    )
    exact, outcome = solve(crowded)
    assert (exact.status, outcome.unmet_bits.tolist()) == ("infeasible", [0, 0, 0, 5])
    assert outcome.device_energy_j == pytest.approx(least_energy_j(frame))


@pytest.mark.parametrize("scale", [1e-4, 1e7])
def test_very_weak_and_very_strong_cells_equal_brute_force_too(scale):
    rng = np.random.default_rng(1)
    for _ in range(8):
        frame = loaded_frame(rng, 3, 2, 2, 1)
        frame = replace(frame, gain=frame.gain * scale)
        whole_bits = 90 * np.log2(1 + frame.gain).sum(axis=1)
        frame = replace(frame, demand_bits=whole_bits * rng.uniform(0.3, 0.9, 3))
        assert solve(frame)[0].bound_j == pytest.approx(least_energy_j(frame))


def test_out_of_time_it_gives_the_gap_and_never_says_optimal(shared_slot):
    frame = next(
        frame
        for frame in map(tight_frame, range(99))
        if outcome_of("ea-pack", frame).device_energy_j > lower_bound(frame) * 1.01
    )
    with pytest.warns(RuntimeWarning, match="not proven optimal"):
        exact, outcome = solve(frame, time_limit_s=1e-9)
    assert (exact.status, outcome.served) == ("feasible", True)
    assert exact.gap == pytest.approx(1 - lower_bound(frame) / outcome.device_energy_j)
    assert exact._logged == {"optimal": 0, "infeasible": 0, "gap": exact.gap}
    with pytest.warns(RuntimeWarning, match="not proven optimal"):
        assert solve(shared_slot, time_limit_s=1e-9)[0].status == "unknown"


def test_a_solver_that_is_cut_short_proves_nothing(shared_slot, monkeypatch):
    milp = program.milp
    monkeypatch.setattr(
        program,
        "milp",
        lambda *args, options, **more: milp(*args, options={"time_limit": 0}, **more),
    )
    with pytest.warns(RuntimeWarning, match="not proven optimal"):
        assert solve(shared_slot)[0].status == "unknown"


def test_what_the_solver_prints_is_discarded(shared_slot, monkeypatch, capfd):
    milp = program.milp
    monkeypatch.setattr(program, "milp", lambda *a, **k: os.write(1, b"HiGHS") and milp(*a, **k))
    assert solve(shared_slot)[0].status == "infeasible"
    os.write(1, b"ours")
    assert capfd.readouterr().out == "ours"


def test_a_large_frame_is_refused_with_the_limit_whatever_its_demand():
    with pytest.raises(InputError, match=r"20 devices x 40 slots x 50 .* 40,000.* limit is 2,000"):
        Optimal().allocate(Frame(np.ones((20, 50)), 0, 1e-3))
    with pytest.raises(InputError, match=r"5 devices x 6 subchannels.* LTE link.* 4 x 6"):
        Optimal().allocate(Frame(np.ones((5, 6)), 0, 1e-3, slots=20, slot_s=1e-3, link=LTE))


@pytest.mark.parametrize("limit", [0, -1, math.nan, "soon"])
def test_the_time_limit_must_be_a_positive_number(limit):
    with pytest.raises(InputError, match="time_limit_s"):
        get_scheduler("optimal", time_limit_s=limit)


def test_under_harq_the_least_power_is_raised_by_margin_db():
    frame = Frame([[1e4, 1e4]], 100, 1e-3, slots=2, slot_s=1e-3, link=replace(LTE, harq=True))
    least, raised, usual = (
        get_scheduler("optimal", **options).allocate(frame).power_w.sum()
        for options in ({"margin_db": 0}, {"margin_db": 3}, {})
    )
    assert [raised / least, usual / least] == pytest.approx([10**0.3, 10])
