"""Two antennas, as a run has them."""

import numpy as np
import pytest
from scipy import stats

import ltesim
from ltesim.radio.field import find_gains
from ltesim.sim.inputs import Inputs
from ltesim.sim.world import World
from tests.cells import flat_cell


def snrs(antennas, fading, layers):
    """Of 1500 devices, over the mean SNR of one antenna."""
    link = {"kind": "lte", "antennas": antennas}
    group = {"count": 1500, "snr_db": 0, "traffic": "none"}
    scenario = flat_cell(group, link=link, subchannels=6, channel={"fading": fading})
    world = World(scenario, lambda _: ltesim.get_scheduler("pf"), Inputs(scenario), None, None)
    channel = world.network.channel
    channel.known(0, np.zeros(1500, bool), np.zeros(1500))
    found = np.empty((1500, layers))
    for n in range(1500):
        find_gains(channel.field, n, 14, layers)
        found[n] = channel.field.work.gain[:layers, 3]
    return found * 20 / 6


@pytest.mark.parametrize("fading", ["rayleigh", "eva"])
@pytest.mark.parametrize(
    ("antennas", "layers", "theory"),
    [
        ("1x2", 1, stats.gamma(2)),
        ("2x1", 1, stats.gamma(2, scale=0.5)),
        ("2x2", 1, stats.gamma(4, scale=0.5)),
        ("2x2", 2, stats.expon(scale=0.5)),
    ],
)
def test_each_modes_snr_follows_its_distribution_in_theory(antennas, layers, theory, fading):
    for layer in snrs(antennas, fading, layers).T:
        assert stats.kstest(layer, theory.cdf).pvalue > 0.01 / 10  # one of ten such tests


@pytest.mark.parametrize(("antennas", "mbps"), [("1x1", 75.376), ("1x2", 75.376), ("2x2", 150.752)])
def test_100_blocks_peak_at_the_standards_rates(antennas, mbps):
    scenario = flat_cell({"snr_db": 40}, link={"antennas": antennas}, subchannels=100)
    assert ltesim.simulate(scenario, "pf").summary["download_mbps"] == pytest.approx(mbps)


def test_weak_devices_get_one_layer_and_strong_ones_two():
    groups = {"count": 3, "snr_db": -3}, {"count": 3, "snr_db": 30}
    scenario = flat_cell(*groups, link={"antennas": "2x2"}, channel={"fading": "eva"})
    grants = ltesim.simulate(scenario.changed({"record.grants": True}), "pf").grants
    weak, strong = grants.groupby(grants.device >= 3).layers.mean()
    assert weak < 1.1
    assert strong > 1.9
