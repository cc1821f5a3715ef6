import numba
import numpy as np
import pytest
from scipy import special, stats

import ltesim
from ltesim.radio import fading
from tests.cells import flat_cell


def new_taps(profile, devices, doppler_hz=70.0):
    rngs = [np.random.default_rng([1, n]) for n in range(devices)]
    return fading.new_taps(profile, rngs, np.full(devices, doppler_hz), 50)


@numba.njit
def powers(taps, times_ms):
    gains = np.empty((len(times_ms), len(taps.phase), 50))
    h = np.empty((2, 50))
    for i, ms in enumerate(times_ms):
        for path in range(len(taps.phase)):
            fading.tapped(taps, path, ms, h)
            for c in range(50):
                gains[i, path, c] = h[0, c] ** 2 + h[1, c] ** 2
    return gains


def tapped(profile, devices, frames, doppler_hz=70.0, steps=20):
    return powers(new_taps(profile, devices, doppler_hz), np.arange(0, 20 * frames, 20 // steps))


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def test_the_papers_fading_is_exponential_and_has_no_memory():
    seen = []

    class Watcher(ltesim.Scheduler):
        def allocate(self, frame):
            seen.append(frame.gain * frame.max_power_w / frame.subchannels)
            return ltesim.Allocation.empty(frame)

    scenario = flat_cell({"count": 4, "snr_db": 0}, duration_s=12, channel={"fading": "rayleigh"})
    ltesim.simulate(scenario, Watcher)
    gains = np.array(seen)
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


def test_a_path_is_its_sum_of_rays_to_the_last_digit_whatever_was_asked_before():
    times_ms = np.random.default_rng(1).integers(0, 3000, 200)
    taps = new_taps("etu", 1)
    at_random = powers(taps, times_ms)[:, 0]
    np.testing.assert_array_equal(
        at_random, powers(new_taps("etu", 1), np.arange(3000))[times_ms, 0]
    )
    rays = taps.amplitude * np.exp(1j * (taps.phase + taps.speed * times_ms[:, None]))
    delay_s = np.array(fading.TAPS["etu"][0]) * 1e-9
    response = np.exp(-2j * np.pi * np.outer(delay_s, np.arange(50) * 180e3))
    plain = np.abs(rays.reshape(200, 32, 9).sum(axis=1) @ response) ** 2
    np.testing.assert_allclose(at_random, plain, atol=1e-10)
