import itertools

import numpy as np
import pytest

from ltesim import Link
from ltesim.frame.waterfilling import best_first, cheapest_slot, fullest_slot, water_fill
from ltesim.radio.link import carried_bits, curve_of, information
from tests.frames import plain_water_fill


def bits_of(curve, strength, power):
    nats = sum(information(curve, s * curve.gap * p) for s, p in zip(strength, power, strict=False))
    return carried_bits(curve, nats, len(power))


def test_water_filling_gives_the_papers_powers():
    assert water_fill(np.array([0.4, 0.3]), 2.34) == pytest.approx([1.59, 0.75], abs=0.005)


def test_water_filling_equals_bisection_on_the_level():
    rng = np.random.default_rng(1)
    for _ in range(100):
        gain, budget = 10 ** rng.uniform(-3, 3, rng.integers(1, 60)), 10 ** rng.uniform(-2, 2)
        assert water_fill(gain, budget) == pytest.approx(plain_water_fill(gain, budget), abs=1e-9)


def test_dead_subchannels_get_no_power():
    assert water_fill(np.array([0.0, 2.0]), 1.0).tolist() == [0, 1]
    assert water_fill(np.zeros(3), 1.0).tolist() == [0, 0, 0]


def test_best_first_is_a_stable_falling_sort():
    rng = np.random.default_rng(2)
    for size in range(120):
        values = rng.integers(0, 9, size).astype(float)
        assert best_first(values).tolist() == np.argsort(-values, kind="stable").tolist()


@pytest.mark.parametrize("link", [Link(), Link("lte"), Link("lte", "gap")])
def test_no_split_of_the_power_on_a_fine_grid_beats_the_fullest_or_the_cheapest_slot(link):
    rng, curve = np.random.default_rng(3), curve_of(link, 180.0)
    splits = [p for k in (1, 2, 3) for p in itertools.product(np.linspace(0, 1, 13), repeat=k)]
    splits = [p for p in splits if sum(p) <= 1]
    for _ in range(12):
        strength = np.sort(10 ** rng.uniform(-0.5, 3, 3))[::-1].copy()
        tried = [(bits_of(curve, strength, p), sum(p)) for p in splits]
        most, power = fullest_slot(curve, strength, 1.0)
        assert power.sum() <= 1 + 1e-12
        assert bits_of(curve, strength, power) == pytest.approx(most)
        assert most >= max(tried)[0] - 1e-9
        watts, power = cheapest_slot(curve, strength, most / 2)
        assert bits_of(curve, strength, power) >= most / 2
        assert power.sum() == pytest.approx(watts)
        assert watts <= min(spent for bits, spent in tried if bits >= most / 2)
