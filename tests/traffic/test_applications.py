from itertools import islice, takewhile

import numpy as np
import pytest

from ltesim.traffic.applications import Capture, ftp_1, ftp_3, voip, xr
from ltesim.traffic.stream.movie import synthetic_movie


def rng():
    return np.random.default_rng(3)


def first(arrivals, count):
    return np.array([(slot, bits) for slot, (_, bits, _) in islice(arrivals, count)]).T


def test_a_capture_plays_once_from_joining():
    capture = Capture(np.array([0.0, 1.001, 5.0]), np.array([8, 16, 24]))
    assert first(capture.play(100), 9).tolist() == [[100, 2102, 10_100], [8, 16, 24]]


def test_a_call_talks_in_spurts_and_marks_its_silences():
    slots, bits = first(voip(10, 1, 3, rng()), 100_000)
    talk, gaps = bits == 320, np.diff(slots)
    assert set(bits) == {320, 120}
    assert slots[0] >= 10
    assert set(gaps[talk[:-1]]) == {40}
    assert set(gaps[~talk[:-1] & ~talk[1:]]) == {320}
    assert talk.sum() * 40 / slots[-1] == pytest.approx(0.25, abs=0.02)
    assert talk.sum() * 0.02 / (talk[1:] & ~talk[:-1]).sum() == pytest.approx(1, rel=0.07)


def test_xr_pictures_have_the_sizes_and_jitter_of_the_study():
    slots, bits = first(xr(0, 30_000, 60, rng()), 20_000)
    assert bits.mean() == pytest.approx(500_000, rel=0.003)
    assert bits.std() == pytest.approx(52_500, rel=0.02)
    jitter_ms = slots / 2 - np.arange(len(slots)) * 1000 / 60
    assert np.ptp(jitter_ms) <= 8.5
    assert jitter_ms.std() == pytest.approx(2 * 0.8796, rel=0.02)  # a Gaussian cut at 2 deviations


def test_xr_at_its_highest_picture_rate_stays_in_order():
    slots, _ = first(xr(7, 1000, 125, rng()), 5000)
    assert slots[0] >= 7
    assert np.diff(slots).min() >= 0


def test_the_devices_of_model_1_take_one_poisson_process_in_turn():
    shares = [first(ftp_1(0, 8, 2, (place, 5), rng()), 1000)[0] for place in range(5)]
    gaps_s = np.diff(np.transpose(shares).ravel()) / 2000
    assert gaps_s.min() >= 0
    assert (gaps_s.mean(), gaps_s.std()) == pytest.approx((0.5, 0.5), rel=0.05)
    late = first(ftp_1(50_000, 8, 2, (0, 5), rng()), 3)[0]
    assert late.tolist() == shares[0][shares[0] >= 50_000][:3].tolist()


def test_model_3_has_its_rate_from_joining():
    slots = [slot for slot, _ in takewhile(lambda a: a[0] < 3e6, ftp_3(10**6, 8, 5, rng()))]
    assert slots[0] >= 10**6
    assert len(slots) == pytest.approx(5000, rel=0.04)


def test_the_synthetic_ladder_has_its_nominal_rates_and_never_ends():
    movie = synthetic_movie(rng(), [500, 2000], segment_s=2, variation=0.2)
    assert movie.bits.mean(axis=0) == pytest.approx([1e6, 4e6])
    assert movie.bits.std(axis=0) == pytest.approx([2e5, 8e5], rel=0.15)
    assert movie.segments == np.inf
    assert movie.sizes(10**9).min() > 0
