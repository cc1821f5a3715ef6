import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.scenario.schema import origin_of
from ltesim.sim.inputs import Inputs
from ltesim.sim.places.deployment import Deployment
from ltesim.sim.places.placement import Placement
from ltesim.sim.population import population
from tests.networks import NS3, at, bundled, deployed, scenario_of

START = np.zeros(1)
FAST = {"kind": "linear", "speed_kmh": 120}


@pytest.mark.parametrize("network", [{"rings": 0, "sectors": 1}, {"sites": [{"x_m": 70}]}])
@pytest.mark.parametrize("channel", [{}, {"budget": "physical", "path_loss": "macro"}])
def test_a_network_of_one_cell_has_exactly_the_lone_cells_gains(network, channel, tmp_path):
    (tmp_path / "snr.csv").write_text("time_s,snr_db\n0,3\n0.5,20\n1,7\n")
    groups = [
        {"count": 3},
        {"count": 2, "snr_db": {"min": 0, "max": 30}, "mobility": FAST},
        {"count": 2, "distance_m": [5, 900], "mobility": FAST, "join_s": 0.3},
        {"count": 2, "mobility": "random-waypoint"},
        {"count": 1, "snr_trace": "snr.csv"},
    ]
    scenario = scenario_of({"channel": channel, "devices": groups, "network": network})
    origin_of(scenario).files["snr.csv"] = tmp_path / "snr.csv"
    members, inputs = population(scenario), Inputs(scenario)
    lone = Placement(scenario, members, inputs)
    joined = Deployment(scenario, scenario.network, members, inputs)
    for name in ("cells", "noise_w", "moves", "snr_db", "distance_m", "speed_mps"):
        np.testing.assert_array_equal(getattr(joined, name), getattr(lone, name))
    for first in (0, 50):
        ours, theirs = joined.stretch(first, 50), lone.stretch(first, 50)
        np.testing.assert_array_equal(ours, theirs)
    assert joined.geometry_db == pytest.approx(lone.snr_db)
    away_m = np.abs(joined.places(np.array([1.98])) - joined.territory.site_places)
    np.testing.assert_allclose(away_m[0], theirs.distance_m[-1, :, 0])


@pytest.mark.parametrize("channel", [{}, {"budget": {"kind": "physical", "extra_loss_db": 9}}])
def test_a_placed_device_has_the_snr_of_one_at_that_distance_from_a_lone_cell(channel):
    pair = deployed(
        channel={**channel, "shadowing_db": 0},
        network={"sites": [{}]},
        devices=[at([150, 200]), {"count": 1, "distance_m": 250}],
    )
    assert pair.snr_db[0] == pytest.approx(pair.snr_db[1])
    assert pair.coupling_db[0] == pytest.approx(-90.41 - 9 * bool(channel), abs=0.01)


def test_adding_devices_changes_nobody_else():
    def gains(*counts):
        place = {"kind": "even", "indoor_share": 0.5}
        groups = [{"count": count, "place": place, "mobility": FAST} for count in counts]
        return deployed(bundled("3gpp-uma"), devices=groups).stretch(0, 50).gain

    assert (gains(4, 3, 170)[:, [0, 1, 2, 4]] == gains(3, 1)).all()


def test_devices_at_a_distance_take_the_sites_in_turn_and_head_away_from_them():
    moves = {"kind": "linear", "speed_kmh": 36, "heading_deg": 0}
    drop = deployed(network={}, devices=[{"count": 14, "distance_m": 60, "mobility": moves}])
    distance_m = drop.stretch(0, 101).distance_m[:, np.arange(14), np.arange(14) % 7 * 3]
    assert distance_m[[0, 100]] == pytest.approx(np.repeat([[60], [80]], 14, axis=1))


def test_drops_keep_their_distance_and_hot_spots_surround_the_listed_sites():
    picos = [{"x_m": x, "y_m": 150, "station": "pico", "max_power_w": 1} for x in (-200, 200)]
    drop = deployed(
        network={"layout": "hex", "sites": picos},
        devices=[{"count": 300, "place": "hot-spot"}, {"count": 700}],
    )
    away_m = np.abs(drop.places(START).T - drop.territory.site_places)
    own_m = away_m[np.arange(300), 7 + np.arange(300) % 2]
    assert (own_m.min(), own_m.max()) == pytest.approx((10.5, 39.5), abs=0.5)
    assert np.median(own_m) == pytest.approx(np.sqrt((10**2 + 40**2) / 2), abs=2)
    assert 35 <= away_m[:, :7].min() < 40
    assert np.bincount(away_m[300:, :7].argmin(axis=1)) == pytest.approx([100] * 7, abs=30)


def test_a_hot_spot_with_no_room_is_refused():
    place = {"kind": "hot-spot", "at_m": [0, 0], "radius_m": 20}
    with pytest.raises(InputError, match=r"devices\[0\].place has no room"):
        deployed(network={}, devices=[{"place": place}])


@pytest.mark.parametrize(
    ("loop", "expected"), [(False, [0, 50, 100 + 50j, 100 + 75j]), (True, [0, 50, 100 + 50j, 20])]
)
def test_a_route_starts_on_joining_and_ends_or_loops(loop, expected):
    stops = [[0, 0], [100, 0], [100, 75]]
    route = {"kind": "route", "waypoints_m": stops, "speed_kmh": 36, "loop": loop}
    drop = deployed(
        duration_s=40, network={}, devices=[{"count": 1, "mobility": route, "join_s": 2}]
    )
    assert drop.places(np.array([1.0, 7, 17, 34]))[:, 0] == pytest.approx(expected)


def test_a_place_visited_twice_is_the_same():
    route = {"kind": "route", "waypoints_m": [[50, 50], [150, 50]], "speed_kmh": 360, "loop": True}
    drop = deployed(bundled("3gpp-uma"), devices=[{"count": 1, "mobility": route}])
    gain_db = 10 * np.log10(drop.stretch(0, 101).gain)
    assert gain_db == pytest.approx(gain_db[::-1], abs=0.01)
    assert gain_db.std(axis=0).min() > 1


def test_a_moving_device_wraps_around_and_its_gains_are_those_of_its_place():
    settings = bundled("3gpp-case1")
    moves = {"kind": "linear", "speed_kmh": 900, "heading_deg": 0}
    drop = deployed(settings, devices=[at([1000, 20], mobility=moves)])
    (end,) = drop.places(np.array([2.0]))[0]
    assert end == pytest.approx(1500 + 20j - 500 * (3 + 2 * np.exp(1j * np.pi / 3)))
    there = deployed(settings, devices=[at([end.real, end.imag])]).stretch(0, 1)
    assert drop.stretch(0, 101).gain[100] == pytest.approx(there.gain[0], rel=1e-3, abs=0)


def test_a_cell_is_visited_by_its_own_devices_and_those_that_pass_near():
    east = {"kind": "linear", "speed_kmh": 360, "heading_deg": 0}
    drop = deployed(
        NS3,
        duration_s=15,
        network={"sites": [{"x_m": x} for x in (0, 1000, 2000, 3000)]},
        devices=[
            at([1499, 0]),
            at([0, 0], [-100, 0], mobility=east),  # cell 2 is within 3 dB from 1414 m on
            at([0, 0], mobility=east, leave_s=4),  # and cell 1 from 414 m on
            at([100, 0], mobility=east),
        ],
    )
    assert [one.tolist() for one in drop.visits()] == [[1, 2, 3, 4], [0, 1, 2, 4], [1, 4], []]


@pytest.mark.parametrize("speed_kmh", [3, 120])
def test_visits_hold_every_cell_that_is_best_for_a_measurement_period(speed_kmh):
    group = {"count": 30, "mobility": {"kind": "random-waypoint", "speed_kmh": speed_kmh}}
    drop = deployed(bundled("3gpp-case1"), duration_s=10, devices=[group])
    gain_db = np.log10(drop.stretch(0, 500).gain)
    best = gain_db.reshape(50, 10, 30, 57).mean(axis=1).argmax(axis=2)
    visits = drop.visits()
    assert all(n in visits[cell] for row in best for n, cell in enumerate(row))
    assert sum(map(len, visits)) < 30 * 12
