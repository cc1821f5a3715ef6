import numpy as np
import pytest

from ltesim.studies.seed_means import estimate, estimate_of


@pytest.mark.parametrize("measure", ["device_energy_j", "late_share"])
@pytest.mark.parametrize("values", [[0.0] * 50, [0.3, 0.1 + 0.2], [0, 0, 0, 0, 0.2], [0.1], []])
def test_seeds_that_show_no_spread_or_one_event_give_no_interval(measure, values):
    assert estimate_of(measure, values).margin is None


def test_the_margin_of_a_loss_has_room_for_two_more_seeds_like_the_farthest():
    t_margin = 2.776 * (2.5 / 5) ** 0.5  # 4 degrees of freedom, and a variance of 2.5
    assert estimate_of("device_energy_j", [1, 2, 3, 4, 5]) == pytest.approx((3, t_margin), 1e-3)
    assert estimate_of("late_share", [1, 2, 3, 4, 5]) == pytest.approx((3, t_margin + 0.8), 1e-3)
    assert estimate_of("late_share", [1, 2, 3, 4]).margin is None


@pytest.mark.parametrize(("seeds", "chance"), [(5, 0.1), (20, 0.1), (20, 0.4), (50, 0.1)])
def test_an_interval_for_rare_losses_is_wrong_under_1_time_in_20(seeds, chance):
    rng = np.random.default_rng(0)
    losses = rng.exponential(size=(400, seeds)) * (rng.random((400, seeds)) < chance)

    def wrong(estimates):
        return np.mean(
            [e.margin is not None and abs(e.mean - chance) > e.margin for e in estimates]
        )

    assert wrong(estimate_of("late_share", row) for row in losses) < 0.05
    assert wrong(map(estimate, losses)) > 0.05
