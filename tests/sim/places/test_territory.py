import numpy as np
import pytest

from ltesim.radio.sites.coverage import outdoors
from tests.networks import NS3, at, bundled, deployed, rows

PERCENTS = [5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95]
MACRO = {"budget": "physical", "path_loss": "macro"}


def territory_of(**tables):
    return deployed(devices=[at([99, 0])], **tables).territory


def coupling_db(territory, places):
    return territory.coverage.at(outdoors(np.array(places, complex), len(territory.sites)))[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reference", "coupling_within_db"),
    [("3gpp-uma", "tr36873_uma_10_elements", 1.5), ("3gpp-case1", "case1_3d", 0.5)],
)
def test_3gpps_scenarios_meet_their_percentiles(name, reference, coupling_within_db):
    drops = [deployed(bundled(name), seed=seed) for seed in range(40)]
    expected = {
        row["quantity"]: [float(row[f"p{p}"]) for p in PERCENTS]
        for row in rows("geometry_percentiles")
        if row["scenario"] == reference
    }
    geometry = np.percentile([drop.geometry_db for drop in drops], PERCENTS)
    coupling = np.percentile([drop.coupling_db for drop in drops], PERCENTS)
    assert geometry == pytest.approx(expected["geometry_db"], abs=0.5)
    assert coupling == pytest.approx(expected["coupling_gain_db"], abs=coupling_within_db)


def ns3_pair(row, reuse=1):
    sites = [{"x_m": -float(row["serving_m"])}, {"x_m": float(row["interferer_m"])}]
    group = {"count": 1, "place": {"kind": "point", "at_m": [0, 0], "cell": 0}}
    return deployed(NS3, network={"sites": sites, "reuse": reuse}, devices=[group])


@pytest.mark.parametrize("row", rows("ns3_interference"))
def test_ns3s_sinrs_of_two_cells_come_out(row):
    assert ns3_pair(row).geometry_db == pytest.approx(float(row["sinr_db"]), abs=0.01)


@pytest.mark.parametrize("row", rows("ns3_frequency_reuse"))
def test_ns3s_sinrs_under_frequency_reuse_come_out(row):
    shared = "0-11, " if row["scheme"] == "strict" else ""
    pair = ns3_pair(row, [shared + row["private_blocks_a"], shared + row["private_blocks_b"]])
    sent_w = pair.territory.cells.usable * pair.territory.block_w[:, None]
    own_w, other_w = pair.stretch(0, 1).gain[0, 0, :, None] * sent_w
    sinr_db = 10 * np.log10((own_w / (other_w + pair.noise_w))[own_w > 0])
    expected = [float(row["private_blocks_sinr_db"])] * (6 if shared else 12)
    if shared:
        expected = [float(row["shared_blocks_sinr_db"])] * 12 + expected
    else:
        assert pair.geometry_db == pytest.approx(expected[0], abs=0.01)
    assert sinr_db == pytest.approx(expected, abs=0.01)


def test_reuse_3_parts_the_band_among_sectors_or_among_neighbouring_sites():
    usable = territory_of(network={"reuse": 3}).cells.usable
    assert (usable[:3].sum(axis=1).tolist(), set(usable[:3].sum(axis=0))) == ([17, 17, 16], {1})
    assert (usable[3:] == usable[:-3]).all()
    cells = territory_of(network={"reuse": 3, "rings": 2, "sectors": 1, "wrap_around": False}).cells
    away_m = np.abs(cells.place[:, None] - cells.place)
    assert not (cells.usable @ cells.usable.T)[(away_m > 1) & (away_m < 501)].any()


def test_a_pico_among_macros_has_its_own_power_loss_and_supply():
    pico = {
        "x_m": 200,
        "station": "pico",
        "max_power_w": 1,
        "antenna": {"kind": "omni", "gain_dbi": 5},
    }
    territory = territory_of(
        channel={**MACRO, "shadowing_db": 0}, network={"layout": "hex", "rings": 0, "sites": [pico]}
    )
    cells, below_deg = territory.cells, np.degrees(np.arctan(30.5 / 100))
    assert (cells.site.tolist(), cells.kind) == ([0, 0, 0, 1], [*["macro"] * 3, "pico"])
    assert cells.max_power_w.tolist() == [20, 20, 20, 1]
    assert cells.azimuth_deg == pytest.approx([0, 120, 240, np.nan], nan_ok=True)
    ahead_db, behind_db = 14 - 12 * ((below_deg - 15) / 10) ** 2 - 90.5, 14 - 25 - 90.5
    found_db = coupling_db(territory, [100])[0]
    assert found_db == pytest.approx([ahead_db, behind_db, behind_db, 5 - 104])
    assert territory.rsrp_dbm(territory.gain(found_db))[3] == pytest.approx(30 - 27.7815 - 99)


def test_no_antenna_brings_a_macro_cells_coupling_loss_under_70_db():
    site = {"antenna": {"kind": "omni", "gain_dbi": 15}}
    territory = territory_of(channel={**MACRO, "shadowing_db": 0}, network={"sites": [site]})
    assert coupling_db(territory, [0, 40, 100])[:, 0] == pytest.approx([-70, -70, -75.5])


def test_shadowing_has_its_deviation_and_its_correlations_between_sites_and_over_distance():
    rng, steps_m = np.random.default_rng(1), np.array([0, 5, 25, 50, 100, 400])
    starts, turns = 3000 * rng.random((300, 2)) @ [1, 1j], np.exp(2j * np.pi * rng.random(300))
    places, shadows = (starts + steps_m[:, None] * turns).ravel(), []
    settings = {"network": {"sectors": 1, "shadowing_correlation": 0.3}}
    plain_db = coupling_db(territory_of(channel={"shadowing_db": 0}, **settings), places)
    for seed in range(20):
        shadowed_db = coupling_db(territory_of(seed=seed, **settings), places)
        shadows.append((shadowed_db - plain_db).reshape(6, 300, 7))
    shadow = np.concatenate(shadows, axis=1)
    assert (shadow.mean(), shadow.std()) == pytest.approx((0, 8), abs=0.3)
    assert np.mean(np.abs(shadow) > 16) == pytest.approx(0.0455, abs=0.005)
    assert np.corrcoef(shadow[0].T)[np.triu_indices(7, 1)] == pytest.approx(0.3, abs=0.05)
    assert np.corrcoef(shadow.reshape(6, -1))[0] == pytest.approx(np.exp(-steps_m / 50), abs=0.02)


@pytest.mark.parametrize("name", ["3gpp-case1", "3gpp-uma"])
def test_a_place_is_the_same_whatever_is_asked_with_it_and_in_every_image(name):
    territory = deployed(bundled(name), devices=[at([99, 0])]).territory
    places = np.random.default_rng(1).uniform(-700, 700, (300, 2)) @ [1, 1j]
    found_db = coupling_db(territory, places)
    assert (coupling_db(territory, places[[200]]) == found_db[200]).all()
    image = 500 * (3 + 2 * np.exp(1j * np.pi / 3)) * np.exp(2j * np.pi / 3)
    assert coupling_db(territory, places + image) == pytest.approx(found_db, abs=0.01)
    assert territory.wrapped(places + image) == pytest.approx(places)


def test_the_grid_shows_what_a_device_there_finds_and_only_the_rings_own_area():
    settings = {"channel": MACRO, "network": {}}
    grid = territory_of(**settings).grid(60)
    there = deployed(settings, devices=[at([grid.x_m[20], grid.y_m[33]])])
    assert grid.cell[33, 20] == there.first_cell[0]
    assert grid.geometry_db[33, 20] == pytest.approx(there.geometry_db[0])
    area = np.isfinite(grid.geometry_db).sum() * (grid.x_m[1] - grid.x_m[0]) ** 2
    assert area == pytest.approx(7 * 500**2 * np.sqrt(3) / 2, rel=0.03)
