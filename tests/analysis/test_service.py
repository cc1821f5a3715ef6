"""Viewers, flows, cells and idle mode in the tables."""

import numpy as np
import pytest

import ltesim
from ltesim import analysis
from ltesim.analysis.viewing import buffer_curve
from tests.analysis.test_aggregates import assert_row
from tests.analysis.worked import DRIVE, roaming_run, worked_run


def test_a_viewers_figures_equal_the_worked_example_in_any_window():
    run = roaming_run()
    assert_row(
        analysis.totals(run).iloc[0],
        mean_bitrate_kbps=500, startup_s=0.2, stall_s=0.25, stalls=2, delivered_share=0.6,
        missed_share=0.5, download_mbps=np.nan,
    )  # fmt: skip
    late = analysis.totals(run, start_s=0.6).iloc[0]
    assert_row(late, mean_bitrate_kbps=900, startup_s=np.nan, stall_s=0.15, stalls=1)
    assert_row(analysis.totals(run, end_s=0.3).iloc[0], mean_bitrate_kbps=0, startup_s=0.2)
    assert_row(analysis.totals(run, end_s=0.1).iloc[0], mean_bitrate_kbps=np.nan, stall_s=np.nan)


def test_a_moving_device_counts_in_each_cell_for_its_time_there():
    first, second, empty = analysis.totals(roaming_run(), "cell").to_dict("records")
    assert_row(
        first, cell=0, devices=1, present_s=0.4, energy_j=0.112, pictures=1, delivered_bits=200,
        handovers=1, link_failures=0, supply_energy_j=70, stall_s=np.nan,
    )  # fmt: skip
    assert_row(
        second, devices=2, present_s=1.2, energy_j=0.759, pictures=3, delivered_bits=7000,
        handovers=0, link_failures=1, stall_s=0.25,
    )  # fmt: skip
    assert_row(empty, cell=2, devices=0, energy_j=0, supply_energy_j=60)
    assert analysis.totals(roaming_run(), "cell", end_s=0.5).supply_energy_j.isna().all()


def test_a_flow_has_no_energy_of_its_own():
    table = analysis.totals(worked_run(), "flow")
    assert "energy_j" not in table
    assert table.device_energy_j.tolist() == pytest.approx([0.266, 0.605])
    with pytest.raises(ltesim.InputError, match="share one radio"):
        analysis.by_state(worked_run(), "flow")


def test_battery_hours_include_the_rest_of_the_phone():
    assert_row(analysis.totals(roaming_run(), "device").iloc[0], other_mw=734, battery_hours=2)
    assert_row(analysis.totals(roaming_run()).iloc[0], battery_hours=2.6 / (0.871 + 0.734))


def test_promotion_paging_and_handover_are_awake_and_idle_is_a_sleep():
    names = ["idle", "paging", "idle", "promotion", "receive", "handover", "sleep", "listen"]
    names += ["sleep", "idle"]
    rows = [(0, name, i / 10, (i + 1) / 10, 2**i) for i, name in enumerate(names)]
    run = worked_run(states=("device state start_s end_s energy_j", rows))
    assert_row(analysis.totals(run, "device").iloc[0], duty_cycle=0.5, wake_ups=3)
    phases = analysis.by_phase(run).set_index("phase").energy_j.to_dict()
    assert phases == {"promotion": 8, "transfer": 16, "tail": 480, "idle": 519}


@pytest.mark.parametrize("name", ["idle", "paging"])
def test_a_depth_of_sleep_is_one_whatever_its_name(name):
    profile = {"kind": "custom", "receive_mw": 9, "listen_mw": 5}
    profile["sleep"] = [{"name": name, "power_mw": 1}]
    quiet = {"count": 1, "traffic": "none", "wake": "drx"}
    run = ltesim.simulate({"duration_s": 0.4, "devices": [quiet, quiet | {"profile": profile}]})
    assert name in set(run.states.state)
    assert analysis.totals(run, "device").duty_cycle.tolist() == pytest.approx([4 / 40] * 2)
    assert analysis.by_phase(run).phase.tolist() == ["tail"]


@pytest.fixture(scope="module")
def drive():
    return ltesim.simulate(DRIVE)


def test_a_network_with_every_kind_of_flow_agrees_with_the_simulators_own_ledger(drive):
    whole = analysis.totals(drive).iloc[0]
    shared = drive.summary.keys() & set(whole.index)
    assert shared > {"mean_bitrate_kbps", "worst_flow_share", "file_kbps", "handovers", "other_mw"}
    assert_row(whole, **{key: float(drive.summary[key]) for key in shared})
    for by, stored in ("flow", drive.flows), ("device", drive.devices):
        table = analysis.totals(drive, by)
        for key in table.columns.intersection(stored.columns):
            assert table[key].tolist() == pytest.approx(stored[key].tolist(), nan_ok=True), key


def test_cells_add_up_to_the_network(drive):
    keys = ["energy_j", "present_s", "offered_bits", "delivered_bits", "pictures", "wake_ups"]
    keys += ["handovers", "download_mbps", "supply_energy_j", "transmit_energy_j"]
    assert drive.summary["handovers"] == 1
    assert_row(analysis.totals(drive, "cell")[keys].sum(), **analysis.totals(drive).iloc[0][keys])


def test_the_buffer_curve_passes_through_what_the_player_noted(drive):
    noted = drive.segments.dropna(subset="arrival_s")
    times, buffer_s = buffer_curve(drive.segments, 2.0)
    assert len(noted) > 1
    after = times.searchsorted(noted.arrival_s, "right") - 1
    assert buffer_s[after] == pytest.approx(noted.buffer_s.to_numpy())
