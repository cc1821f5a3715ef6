import pytest
from pydantic import ValidationError

from ltesim.radio.handover import SETS
from ltesim.scenario.handover import Handovers, rules_of
from tests.networks import bundled, scenario_of

UMA = {"budget": "physical", "path_loss": "uma"}


def placed(**place):
    return {"network": {}, "devices": [{"place": place}]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network": {"rings": 2}, "devices": [{"count": 4386}]}, "at most 4,385 devices"),
        ({"network": {"rings": 13}}, "1,641 cells, and the limit is 600"),
        ({"network": {"rings": 2, "sites": [{}]}}, 'needs layout = "hex"'),
        ({"network": {"sites": [{"station": "pico"}]}}, "is needed for a pico site"),
        ({"network": {"site_distance_m": 60}}, "at most half site_distance_m: 30"),
        ({"network": {"reuse": 2}}, "should be 1, 3 or a list"),
        ({"network": {"reuse": True}}, "should be 1, 3 or a list"),
        ({"network": {"reuse": ["0-11", "23-12"]}}, "has '23-12', which should list"),
        ({"network": {"reuse": ["0-11,"]}}, "which should list"),
        ({"network": {"reuse": ["0-50"]}}, "needs subchannels 0 to 50"),
        ({"network": {"reuse": 3}, "cell": {"subchannels": 2}}, "needs subchannels 0 to 2"),
        ({"network": {"reuse": 3, "sectors": 1}}, "Set wrap_around = false"),
        ({"network": {"handover": {"qin_db": -9}}}, "at least qout_db"),
        ({"network": {"handover": {"sample_ms": 400}}}, "at most period_ms"),
        ({"network": {}, "devices": [{"snr_db": 5}]}, "gives no place"),
        ({"network": {}, "channel": {**UMA, "shadowing_db": 5}}, "can only be 0 under uma"),
        ({"network": {}, "channel": {"path_loss": "uma"}}, 'should be "physical"'),
        ({"channel": UMA}, "can be uma only in a"),
        ({"devices": [{"place": "even"}]}, "which need a"),
        ({"devices": [{"mobility": {"kind": "route", "waypoints_m": [1, 2]}}]}, "which need a"),
        (placed(cell=21), "has cells 0 to 20"),
        (placed(kind="hot-spot"), "no listed sites"),
        (placed(kind="point", at_m=[1, 2, 3]), "in metres, or a list of those"),
        (placed(indoor_share=0.5), "needs uma path loss"),
    ],
)
def test_a_network_that_cannot_be_is_refused_with_the_cause(settings, message):
    with pytest.raises(ValidationError, match=message):
        scenario_of(settings)


def test_a_networks_settings_survive_being_written_out():
    network = scenario_of(bundled("3gpp-uma")).network
    assert type(network).model_validate(network.model_dump(exclude_none=True)) == network


def test_a_key_overrides_the_preset_and_leaves_the_rest():
    assert rules_of(Handovers(preset=3, filter_k=0)) == SETS[3]._replace(filter_k=0)
    assert rules_of(Handovers())[:4] == (3, 0, 256, 4)
