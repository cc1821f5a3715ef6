import numpy as np
import pytest

from ltesim.radio.mobility import RandomWaypoint, Shadowing


def test_shadowing_keeps_its_spread_and_decorrelates_exponentially_with_distance():
    loss = Shadowing(0j, 8.0, 50.0, np.random.default_rng(1)).along(np.arange(200_000) * 10 + 0j)
    assert loss.std() == pytest.approx(8, rel=0.02)
    for steps in (1, 5, 10):
        expected = np.exp(-steps * 10 / 50)
        assert np.corrcoef(loss[steps:], loss[:-steps])[0, 1] == pytest.approx(expected, abs=0.015)


def test_shadowing_stays_put_while_a_device_does():
    assert np.ptp(Shadowing(5j, 8.0, 50.0, np.random.default_rng(1)).along(np.full(9, 5j))) == 0


def test_a_waypoint_walker_keeps_its_speed_pauses_and_stays_in_the_disc():
    def walker():
        return RandomWaypoint(50 + 0j, 10.0, 100.0, 2.0, np.random.default_rng(1))

    time_s, in_parts = np.arange(30_000) * 0.02, walker()
    places = walker()(time_s)
    speed = np.abs(np.diff(places)) / 0.02
    assert np.abs(places).max() <= 100
    assert speed.max() == pytest.approx(10)
    assert np.isclose(speed, 10).mean() + (speed == 0).mean() > 0.99
    assert (speed == 0).mean() == pytest.approx(2 / (2 + 9.05), abs=0.03)  # a mean leg is 0.905 r
    np.testing.assert_allclose(np.concatenate([in_parts(t) for t in np.split(time_s, 600)]), places)
