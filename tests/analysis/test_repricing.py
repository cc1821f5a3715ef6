import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ltesim
from ltesim.frame.codec import encode

BASE = {
    "duration_s": 0.6,
    "cell": {"subchannels": 15},
    "devices": [
        {"count": 3, "snr_db": {"min": 0, "max": 20}},
        {"count": 2, "snr_db": 10, "join_s": {"min": 0, "max": 0.2}, "leave_s": 0.45},
        {"count": 1, "traffic": "none"},
    ],
}
SHORT_GAPS = {"kind": "drx", "long_cycle_ms": 20, "on_duration_ms": 2, "inactivity_ms": 13}


def waking_in(wake_ms, wake_mj=0.1, name="nap"):
    depth = {"name": name, "power_mw": 10, "wake_ms": wake_ms, "wake_mj": wake_mj}
    return {"receive_mw": 500, "listen_mw": 200, "sleep": [depth]}


def assert_same(repriced, fresh):
    summaries = (pd.DataFrame([one.summary]) for one in (repriced, fresh))
    assert_frame_equal(*summaries, rtol=1e-12, atol=0)
    assert (repriced.scenario, repriced.notes) == (fresh.scenario, fresh.notes)
    assert_frame_equal(repriced.devices, fresh.devices, rtol=1e-12, atol=0)
    for name in ("states", "frames", "pictures", "transfers"):
        assert_frame_equal(getattr(repriced, name), getattr(fresh, name), check_exact=True)
    for index in fresh.captured_frames:
        assert encode(*repriced.capture(index)) == encode(*fresh.capture(index))


def both(before, changes, scheduler="ea"):
    scenario = ltesim.load_scenario(BASE, before)
    return (ltesim.simulate(one, scheduler) for one in (scenario, scenario.changed(changes)))


@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("wake", ["scheduled", "always-on", "drx"])
@pytest.mark.parametrize(
    ("profile", "changes"),
    [
        ("paper", {"devices.profile": "aro-lte"}),
        ("paper", {"devices.receive_mw": [300, 900], "devices[1].sleep_mw": {"min": 1, "max": 9}}),
        ("tr38840", {"devices.profile.unit_mw": 2, "devices.battery_wh": 4}),
        (waking_in(3), {"devices.profile": waking_in(3, 0.2, "renamed")}),
    ],
)
def test_a_repriced_run_equals_a_fresh_simulation(link, wake, profile, changes):
    run, fresh = both(
        {"cell.link": link, "devices.wake": wake, "devices.profile": profile}, changes
    )
    assert_same(ltesim.reprice(run, settings=changes), fresh)
    assert run.scenario != fresh.scenario


def test_random_profiles_are_repriced_exactly_or_refused():
    rng, exact, refused = np.random.default_rng(6), 0, 0
    for seed in range(36):
        old, new = (waking_in(rng.choice([0, 2, 6]), rng.choice([0, 0.05, 2])) for _ in "ab")
        if seed % 2:
            new = old | {"listen_mw": rng.choice([5, 150, 900])}
        wake = ["scheduled", "always-on", SHORT_GAPS][seed % 3]
        before = {"seed": seed, "devices.wake": wake, "devices.profile": old}
        run, fresh = both(before, {"devices.profile": new})
        same = run.states.drop(columns="energy_j").equals(fresh.states.drop(columns="energy_j"))
        try:
            repriced = ltesim.reprice(run, new)
        except ltesim.InputError:
            assert not same or wake == SHORT_GAPS
            refused += 1
        else:
            assert_same(repriced, fresh)
            exact += 1
    assert min(exact, refused) >= 6


def test_a_drx_gap_that_was_listened_through_is_not_mistaken_for_activity():
    cheaper = {"devices.profile": waking_in(6, 0.1)}
    run, fresh = both({"devices.wake": SHORT_GAPS, "devices.profile": waking_in(6, 2)}, cheaper)
    assert len(fresh.states) > len(run.states)
    with pytest.raises(ltesim.InputError, match="DRX gap of 7 ms"):
        ltesim.reprice(run, settings=cheaper)


@pytest.mark.parametrize("wake", ["scheduled", "always-on", "drx"])
@pytest.mark.parametrize("profiles", [("paper", "tr38840"), ("tr38840", "paper")])
def test_other_depths_of_sleep_are_repriced_exactly(wake, profiles):
    before = {"devices.wake": wake, "devices.profile": profiles[0], "cell.frame_ms": 10}
    run, fresh = both(before, {"devices.profile": profiles[1]}, "ea")
    assert_same(ltesim.reprice(run, profiles[1]), fresh)


def test_a_saved_run_needs_neither_its_inputs_nor_its_scheduler(tmp_path):
    trace, code = tmp_path / "snr.csv", tmp_path / "mine.py"
    trace.write_text("time_s,snr_db\n0,10\n1,20\n")
    code.write_text(
        "import ltesim\n"
        "class Mine(ltesim.Scheduler):\n"
        "    def allocate(self, frame): return ltesim.get_scheduler('ea').allocate(frame)\n"
    )
    before = {"devices.snr_trace": str(trace)}
    run, fresh = both(before, {"devices.sleep_mw": 7}, f"{code}:Mine")
    run.save(tmp_path / "run")
    trace.unlink()
    code.unlink()
    ltesim.reprice(tmp_path / "run", sleep_mw=7).save(tmp_path / "again")
    assert_same(ltesim.load_run(tmp_path / "again"), fresh)
    assert run.summary["device_energy_j"] < fresh.summary["device_energy_j"]


@pytest.mark.parametrize(
    ("scheduler", "options", "message"),
    [
        ("ea-pack", {"receive_mw": 100}, "ea-pack may read what a slot costs"),
        ("ea", {"settings": {"devices.wake": "drx"}}, "devices.wake cannot change"),
        ("ea", {"profile": "aro"}, "aro-lte"),
        ("ea", {"sleep_mw": -1}, r"devices\[0\].sleep_mw"),
    ],
)
def test_what_cannot_be_repriced_is_refused_with_the_reason(scheduler, options, message):
    with pytest.raises(ltesim.InputError, match=message):
        ltesim.reprice(ltesim.simulate(BASE, scheduler), **options)


def test_a_run_whose_scenario_was_edited_is_refused():
    run = ltesim.simulate(BASE)
    run.scenario["devices"][0]["receive_mw"] = 1.0
    with pytest.raises(ltesim.InputError, match="no longer gives its saved states"):
        ltesim.reprice(run, sleep_mw=1)


def test_the_note_on_relative_units_comes_and_goes_with_the_default_unit():
    run, fresh = both({"devices.profile": "tr38840"}, {"devices.profile.unit_mw": 2})
    assert (len(run.notes), fresh.notes) == (1, [])
    assert ltesim.reprice(run, settings={"devices.profile.unit_mw": 2}).notes == []
    assert ltesim.reprice(run, battery_wh=3).notes == run.notes
    assert ltesim.reprice(fresh, "tr38840").notes == run.notes
    assert ltesim.reprice(fresh, battery_wh=3).notes == []
