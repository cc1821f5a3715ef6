import numpy as np
import pytest

from ltesim.radio.sites import urban


def paths(ground_m, height_m=1.5, depth_m=np.nan):
    return urban.Paths(np.array([ground_m]), 25, np.array([height_m]), np.array([depth_m]))


@pytest.mark.parametrize(
    ("path", "in_sight", "loss_db"),
    [
        (paths(100), True, 34.02 + 22 * np.log10(102.72)),
        (paths(1000), True, 40 * np.log10(1000.3) - 11.09),
        (paths(1000), False, 19.57 + 39.09 * 3),
        (paths(1000, 10.5, 10), False, 19.57 + 39.09 * 3 - 0.6 * 9 + 20 + 5),
        (paths(10, 22.5), False, 34.02 + 22 * np.log10(10.31)),  # never under the loss in sight
    ],
)
def test_uma_loss_at_2_ghz_is_as_worked_by_hand(path, in_sight, loss_db):
    assert urban.uma_db(path, np.array([in_sight]), 2e9) == pytest.approx(loss_db, abs=0.02)


@pytest.mark.parametrize(
    ("path", "share"),
    [(paths(10), 1), (paths(100), 0.3477), (paths(110, 1.5, 10), 0.3477), (paths(100, 23), 0.3499)],
)
def test_the_chance_of_a_line_of_sight_is_as_worked_by_hand(path, share):
    assert urban.sight_probability(path) == pytest.approx(share, abs=1e-4)


def test_pico_loss_stops_falling_at_10_m():
    assert urban.pico_db([1, 10, 100], 2e9) == pytest.approx([67.3, 67.3, 104])
