import pytest

import ltesim
from ltesim import analysis
from tests.analysis.worked import MIXED, worked_run


def test_states_come_from_awake_to_deep_and_leave_out_time_away():
    table = analysis.by_state(worked_run())
    assert table.state.tolist() == ["receive", "listen", "waking", "doze", "sleep"]
    assert table.energy_j.tolist() == pytest.approx([0.8, 0.05, 0.01, 0.005, 0.006])
    assert (table.time_share * 1.6).tolist() == pytest.approx([0.5, 0.1, 0.1, 0.1, 0.8])
    files = analysis.by_state(worked_run(), "group").query("group == 'files'")
    assert (files.energy_share * 0.605).tolist() == pytest.approx([0.6, 0.005, 0])


def test_power_over_time_equals_the_worked_example_with_a_short_last_step():
    table = analysis.power(worked_run(), 0.35, "device")
    assert table.end_s.tolist() == pytest.approx([0.35, 0.7, 1] * 2)
    assert table.energy_j.tolist() == pytest.approx([0.062, 0.102, 0.102, 0.3, 0.305, 0])
    assert table.power_mw[2] == pytest.approx(340)


@pytest.mark.parametrize("step_s", [0.00013, 0.0005, 0.02, 0.37, 50])
def test_power_conserves_energy_at_any_step_and_matches_direct_overlaps(step_s):
    run = ltesim.simulate(MIXED)
    table = analysis.power(run, step_s, "device")
    assert table.groupby("device").energy_j.sum().tolist() == pytest.approx(
        run.devices.energy_j.tolist()
    )
    assert (table.energy_j >= 0).all()
    for row in table.sample(20, replace=True, random_state=1).itertuples():
        own = run.states[run.states.device == row.device]
        overlap = own.end_s.clip(row.start_s, row.end_s) - own.start_s.clip(row.start_s, row.end_s)
        assert row.energy_j == pytest.approx(
            (own.energy_j * overlap / (own.end_s - own.start_s)).sum()
        )


@pytest.mark.parametrize("step_s", [0, -1, float("nan"), float("inf"), 1e-9])
def test_an_impossible_step_is_refused(step_s):
    with pytest.raises(ltesim.InputError, match="step"):
        analysis.power(worked_run(), step_s)


def test_a_sleep_runs_through_changes_of_depth_and_waking_until_the_device_is_ready():
    table = analysis.sleeps(worked_run())[["device", "state", "length_ms", "whole"]]
    assert table.to_numpy().tolist() == [
        [0, "sleep", 300, False],
        [0, "sleep", 400, True],
        [1, "sleep", 200, True],
    ]


def test_a_device_that_must_be_ready_each_frame_wakes_each_frame():
    idle = {"count": 1, "traffic": "none", "profile": "tr38840"}
    table = analysis.sleeps(ltesim.simulate({"duration_s": 0.1, "devices": [idle]}))
    assert table.end_s.tolist() == pytest.approx([0.02, 0.04, 0.06, 0.08])
    assert set(table.state) == {"light-sleep"}
