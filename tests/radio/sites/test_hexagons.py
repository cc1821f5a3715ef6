import numpy as np
import pytest

from ltesim.radio.sites.hexagons import folded, in_hexagon, period_of, rings_of

TURNS = np.exp(1j * np.pi / 3 * np.arange(6))


def places_of(rings):
    return np.array([place for place, _ in rings_of(rings, 500)])


@pytest.mark.parametrize(("rings", "count"), [(1, 7), (2, 19), (3, 37)])
def test_with_wrap_around_every_site_has_six_neighbours(rings, count):
    sites = places_of(rings)
    away = np.sort(np.abs(folded(sites[:, None] - sites, period_of(rings, 500))))
    assert len(sites) == count
    assert away[:, 1:7] == pytest.approx(500)
    assert (away[:, 7:] > 800).all()


def test_no_neighbours_share_a_colour():
    sites = rings_of(3, 500)
    assert all(a != b for x, a in sites for y, b in sites if 1 < abs(x - y) < 501)


def test_folding_finds_the_nearest_image_from_however_far():
    rng = np.random.default_rng(1)
    offsets = rng.uniform(-1500, 1500, 2000) + 1j * rng.uniform(-1500, 1500, 2000)
    shifts = 500 * (3 + 2 * TURNS[1]) * TURNS
    images = offsets[:, None] - np.append(shifts, 0)
    nearest = images[np.arange(2000), np.abs(images).argmin(axis=1)]
    assert folded(offsets + 40 * shifts[0] - 7 * shifts[1], period_of(2, 500)) == pytest.approx(
        nearest
    )


def test_a_drop_fills_the_hexagon_evenly():
    rng = np.random.default_rng(1)
    places = np.array([in_hexagon(500, rng) for _ in range(10_000)])
    assert (places[:, None] / TURNS).real.max() == pytest.approx(250, abs=0.5)
    assert np.mean(np.abs(places) < 250) == pytest.approx(np.pi / (2 * np.sqrt(3)), abs=0.01)
    assert abs(places.mean()) < 5
