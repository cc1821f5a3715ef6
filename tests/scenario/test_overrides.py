import itertools

import numpy as np
import pytest

from ltesim import InputError, load_scenario
from ltesim.scenario.overrides import parse_settings

TWO_GROUPS = {"devices": [{"count": 1}, {"count": 2, "distance_m": 50}]}


def after(*texts, source="paper"):
    """The scenario after --set, which `changed` must agree with."""
    settings = parse_settings(texts)
    scenario = load_scenario(source, settings)
    assert load_scenario(source).changed(settings).model_dump() == scenario.model_dump()
    return scenario


def test_values_are_toml_and_bare_words_are_text():
    texts = ["a=1", "b=.5", "c=true", "d=lte", "e=[1, 2]", "f={kind='x'}", r"g=C:\new\a=b.csv"]
    values = [1, 0.5, True, "lte", [1, 2], {"kind": "x"}, r"C:\new\a=b.csv"]
    assert list(parse_settings(texts).values()) == values


def test_a_key_reaches_every_group_unless_it_names_one():
    groups = after("devices[1].count=7", "devices.count=5", source=TWO_GROUPS).devices
    assert [group.count for group in groups] == [5, 7]
    assert after("devices.0.count=3", source={}).devices[0].count == 3


def test_an_option_survives_the_choice_of_its_kind_in_either_order():
    for texts in (
        ["cell.link.harq=false", "cell.link=lte"],
        ["cell.link.kind=lte", "cell.link.harq=false"],
    ):
        assert after(*texts).cell.link.model_dump(include={"kind", "harq"}) == {
            "kind": "lte",
            "harq": False,
        }


def test_a_new_kind_drops_the_old_options_and_the_same_kind_keeps_them():
    assert after("devices.traffic.kind=none").devices[0].traffic.kind == "none"
    source = {"scheduler": {"kind": "rr", "split": "frequency"}}
    assert after("scheduler.kind=rr", source=source).scheduler.model_extra == {"split": "frequency"}
    assert after("scheduler.kind=pf", source=source).scheduler.model_extra == {}


def test_a_setting_replaces_those_that_would_hide_it():
    assert after("devices.snr_db=30").devices[0].distance_m is None
    group = after("devices.sleep_mw=3", "devices.profile=tr38840").devices[0]
    assert (group.receive_mw, group.sleep_mw) == (None, 3)


def test_numpy_numbers_are_numbers():
    assert load_scenario("paper", {"devices.count": np.int64(4)}).devices[0].count == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed", "write key=value"),
        ("=3", "is not a key"),
        ("devices[4].count=1", r"there is no \[4\]"),
        ("seed.x=1", "nothing to set inside"),
        ("devices.traffic.source=[akiyo]", "Quote the words"),
        ("cell.max_power=1", "Did you mean max_power_w"),
    ],
)
def test_a_bad_setting_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        after(text)


def test_an_option_of_another_kind_is_refused_and_never_switches_the_kind():
    for text in ("cell.link.harq=false", "devices.profile.receive_mw=100"):
        with pytest.raises(InputError, match="has none: set another"):
            load_scenario({}, parse_settings([text]))


def test_a_profiles_power_replaces_the_groups_that_would_hide_it():
    source = {"devices": [{"profile": {"receive_mw": 1}, "receive_mw": 2, "sleep_mw": 3}]}
    group = after("devices.profile.receive_mw=100", source=source).devices[0]
    assert (group.profile.receive_mw, group.receive_mw, group.sleep_mw) == (100, None, 3)


def test_a_sections_table_changes_only_its_own_keys():
    cell = load_scenario("realistic", {"cell": {"subchannels": 25}}).cell
    assert (cell.subchannels, cell.link.kind) == (25, "lte")


def test_two_placements_of_one_group_are_refused():
    with pytest.raises(InputError, match="Set snr_db or distance_m, not both"):
        after("devices.snr_db=30", "devices.distance_m=100")


def test_one_groups_setting_wins_over_all_groups_in_any_order():
    texts = ["devices[0].snr_db=10", "devices.distance_m.min=5", "devices.distance_m.max=9"]
    texts += ["devices[0].wake=always-on", "devices.wake.kind=drx"]
    for order in itertools.permutations(texts):
        first, second = after(*order, source=TWO_GROUPS).devices
        assert (first.snr_db, first.wake.kind) == (10, "always-on")
        assert (second.distance_m.max, second.wake.kind) == (9, "drx")


def test_a_key_of_an_empty_list_is_refused():
    with pytest.raises(InputError, match="the list is empty"):
        after("network.sites.max_power_w=5", source="3gpp-case1")


def test_a_lone_flow_is_the_first():
    assert after("devices.traffic[0].qci=2").devices[0].traffic.qci == 2


def test_none_cannot_undo_a_part_of_a_preset():
    with pytest.raises(InputError, match=r"cell\.link\.max_boost_db cannot be None"):
        load_scenario({"cell": {"link": {"kind": "lte", "typical": True, "max_boost_db": None}}})
