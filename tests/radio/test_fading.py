import itertools

import numpy as np
import pytest
from scipy import special, stats

from ltesim.radio import fading


def generators(count):
    return [np.random.default_rng([1, n]) for n in range(count)]


def tapped(profile, devices, frames, doppler_hz=70.0, steps=20):
    gains = fading.tapped(profile, generators(devices), np.full(devices, doppler_hz), 50, steps)
    return np.concatenate(list(itertools.islice(gains, frames)))


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_the_papers_fading_is_exponential_and_has_no_memory():
    gains = np.concatenate(list(itertools.islice(fading.rayleigh(generators(4), 50), 600)))
    assert stats.kstest(gains.ravel(), "expon").pvalue > 0.01
    assert abs(correlation(gains[1:], gains[:-1])) < 0.01
    assert abs(correlation(gains[..., 1:], gains[..., :-1])) < 0.01


@pytest.mark.parametrize("profile", ["epa", "eva", "etu"])
def test_tapped_fading_is_rayleigh_with_mean_one(profile):
    assert stats.kstest(tapped(profile, 3000, 1, steps=1)[0, :, 7], "expon").pvalue > 0.01
    one_device = tapped(profile, 1, 20_000, steps=1)[:, 0, 7]
    assert stats.kstest(one_device, "expon").statistic < 0.02


@pytest.mark.parametrize("doppler_hz", [5.0, 70.0, 300.0])
def test_power_decorrelates_in_time_as_the_square_of_bessels_j0(doppler_hz):
    gains = tapped("eva", 400, 15, doppler_hz)[..., ::10]
    for lag_ms in (1, 2, 4, 5, 9, 20, 33):
        theory = special.j0(2 * np.pi * doppler_hz * lag_ms / 1000) ** 2
        assert correlation(gains[lag_ms:], gains[:-lag_ms]) == pytest.approx(theory, abs=0.03)


@pytest.mark.parametrize(("profile", "spread_ns"), [("epa", 43), ("eva", 357), ("etu", 991)])
def test_power_decorrelates_in_frequency_as_the_taps_say(profile, spread_ns):
    delay_s, power = (
        np.array(fading.TAPS[profile][0]) * 1e-9,
        10 ** (np.array(fading.TAPS[profile][1]) / 10),
    )
    power /= power.sum()
    assert np.sqrt(power @ delay_s**2 - (power @ delay_s) ** 2) * 1e9 == pytest.approx(
        spread_ns, abs=1
    )
    gains = tapped(profile, 400, 50, steps=1)
    for apart in (1, 2, 5, 10, 25):
        theory = abs(power @ np.exp(-2j * np.pi * apart * 180e3 * delay_s)) ** 2
        assert correlation(gains[..., apart:], gains[..., :-apart]) == pytest.approx(
            theory, abs=0.02
        )


def test_both_links_see_the_same_channel():
    np.testing.assert_allclose(tapped("etu", 2, 9)[::20], tapped("etu", 2, 9, steps=1), atol=1e-9)
