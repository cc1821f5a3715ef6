import pytest

import ltesim
from tests.cells import constant, flat_cell


@pytest.mark.parametrize(("settings", "most"), [({}, 0.6), ({"devices.snr_db": 30}, 0.25)])
def test_bursts_save_energy_over_ea_with_no_more_late_pictures(settings, most):
    scenario = ltesim.load_scenario("paper", settings)
    totals = {}
    for name in ("ea", "ea-burst"):
        runs = [ltesim.simulate(scenario, name, seed=seed).summary for seed in range(1, 11)]
        keys = ("device_energy_j", "late_pictures", "dropped_bits")
        totals[name] = {key: sum(run[key] for run in runs) for key in keys}
    assert totals["ea-burst"]["device_energy_j"] <= most * totals["ea"]["device_energy_j"]
    assert totals["ea-burst"]["late_pictures"] <= totals["ea"]["late_pictures"]
    assert totals["ea-burst"]["dropped_bits"] <= totals["ea"]["dropped_bits"]


def test_packets_wait_until_one_frame_and_the_guard_are_left():
    # The packet of 0 ms is due at 200. Sent in the frame of 180 it would have no 20 ms of guard.
    scenario = flat_cell({"traffic": constant(10)}, duration_s=0.6, record={"grants": True})
    assert ltesim.simulate(scenario, "ea-burst").grants.start_s.tolist() == [0.16, 0.34, 0.52]


def test_under_drx_bursts_start_in_on_durations_and_skip_the_others():
    wake = {"kind": "drx", "long_cycle_ms": 40, "offset_ms": 5}
    scenario = flat_cell(
        {"traffic": constant(10), "wake": wake}, duration_s=1, record={"grants": True}
    )
    run = ltesim.simulate(scenario, "ea-burst")
    assert [round(t * 1000) for t in run.grants.start_s] == [125, 285, 445, 605, 765, 925]
    assert run.summary["late_pictures"] == 0
