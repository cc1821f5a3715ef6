from dataclasses import replace

import numpy as np
import pytest

from ltesim.frame.bound import lower_bound, whole_slot_bits
from ltesim.frame.model import Frame
from ltesim.radio.link import Link
from tests.schedulers.tight_frames import LTE, SHANNON, loaded_frame, outcome_of


@pytest.mark.parametrize("drx", [False, True])
@pytest.mark.parametrize("link", [SHANNON, LTE, Link("lte", "gap", harq=True)])
def test_where_ea_serves_everyone_ea_pack_does_with_no_more_device_energy(link, drx):
    rng, compared, cheaper = np.random.default_rng(3), 0, 0
    for _ in range(200):
        shape = rng.integers([1, 1, 6], [13, 13, 16]).tolist()
        frame = loaded_frame(rng, *shape, rng.uniform(0.1, 1), link, drx)
        ea, ours = outcome_of("ea", frame), outcome_of("ea-pack", frame)
        if ea.served:
            assert ours.served
            assert lower_bound(frame) - 1e-12 <= ours.device_energy_j <= ea.device_energy_j + 1e-12
            compared += 1
            cheaper += ours.device_energy_j < ea.device_energy_j - 1e-12
    assert compared > 40
    assert cheaper > 10


def test_a_demand_is_spread_evenly_over_its_fewest_slots_at_the_least_power():
    # A slot carries 2 * 90 * log2(1 + 3) = 360 bits. 540 bits are 1.5 per symbol on four blocks.
    outcome = outcome_of("ea-pack", Frame([[1, 1]], 540, 1e-3, slots=5, max_power_w=6))
    assert outcome.wake_slots.tolist() == [2]
    assert outcome.transmit_energy_j == pytest.approx(4 * (2**1.5 - 1) * 0.5e-3)


def test_a_small_rest_shares_a_slot_where_even_pieces_would_not_fit():
    # Each needs 1.2 slots. Two halves of 0.6 cannot share a slot, but two rests of 0.2 can.
    frame = Frame(np.ones((2, 2)), 1.2 * 360, 1e-3, slots=3, max_power_w=6)
    outcome = outcome_of("ea-pack", frame)
    assert outcome.served
    assert outcome.wake_slots.tolist() == [2, 2]


@pytest.mark.parametrize("cheap", range(3))
def test_when_slots_run_out_the_device_that_is_cheap_to_wake_is_split(cheap):
    # Each needs 0.6 of a slot, so in two slots one of the three must wake twice.
    cost = np.where(np.arange(3) == cheap, 310e-6, 700e-6)
    frame = Frame(np.ones((3, 12)), 0.6 * 12 * 180, cost, slots=2, max_power_w=36)
    outcome = outcome_of("ea-pack", frame)
    assert outcome.served
    assert outcome.wake_slots.tolist() == [1 + (n == cheap) for n in range(3)]


@pytest.mark.parametrize("link", [SHANNON, LTE])
def test_extra_wakings_fall_mostly_on_devices_that_are_cheap_to_wake(link):
    rng, extra = np.random.default_rng(4), {310e-6: 0, 700e-6: 0}
    for _ in range(150):
        frame = loaded_frame(rng, 10, 6, 12, rng.uniform(0.9, 1.3), link)
        if (outcome := outcome_of("ea-pack", frame)).served:
            beyond = outcome.wake_slots - np.ceil(frame.demand_bits / whole_slot_bits(frame))
            for cost in extra:
                extra[cost] += beyond[frame.slot_energy_j == cost].sum()
    assert extra[310e-6] > 2 * extra[700e-6] > 0


@pytest.mark.parametrize("link", [SHANNON, LTE])
@pytest.mark.parametrize(("weaker", "hungrier"), [(0, 1), (1e-4, 1), (1, 1e3), (1e-2, 1e9)])
def test_one_hopeless_device_starves_nobody(link, weaker, hungrier):
    rng = np.random.default_rng(5)
    for _ in range(25):
        frame = loaded_frame(rng, 8, 20, 12, 0.4, link)
        hopeless = np.arange(8) == rng.integers(8)
        frame = replace(
            frame,
            gain=frame.gain * np.where(hopeless, weaker, 1)[:, None],
            demand_bits=frame.demand_bits * np.where(hopeless, hungrier, 1),
        )
        assert ((outcome_of("ea-pack", frame).unmet_bits > 0) == hopeless).all()


def test_in_overload_like_devices_get_like_shares():
    outcome = outcome_of("ea-pack", Frame(np.ones((4, 2)), 1e9, 1e-3, slots=8, max_power_w=6))
    assert outcome.bits == pytest.approx([2 * 360] * 4)
