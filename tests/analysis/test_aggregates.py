from itertools import pairwise

import numpy as np
import pytest

import ltesim
from ltesim import analysis
from tests.analysis.worked import MIXED, worked_run


def assert_row(row, **expected):
    expected = {key: np.nan if value is None else value for key, value in expected.items()}
    assert {key: row[key] for key in expected} == pytest.approx(expected, nan_ok=True)


def test_each_devices_figures_equal_the_worked_example():
    tv, files = analysis.totals(worked_run(), "device").to_dict("records")
    assert_row(
        tv, group="tv", energy_j=0.266, mean_power_mw=266, battery_hours=2 / 0.266, duty_cycle=0.3,
        wake_ups=2, sleep_mean_ms=400, delivered_bits=1200, delivered_share=0.6, late_share=0.25,
        undecodable_share=0.25, energy_per_bit_j=0.266 / 1200, delay_mean_ms=225,
        delay_p50_ms=150, delay_p95_ms=300,
    )  # fmt: skip
    assert_row(
        files, present_s=0.6, energy_j=0.605, duty_cycle=0.5, wake_ups=1, sleep_p95_ms=200,
        throughput_kbps=10, delivered_share=6 / 7, late_share=0, delay_p95_ms=np.nan,
    )  # fmt: skip


def test_the_cells_figures_equal_the_worked_example():
    watts = 0.266, 0.605 / 0.6
    assert_row(
        analysis.totals(worked_run()).iloc[0],
        run="worked", devices=2, energy_j=0.871, duty_cycle=0.6 / 1.6, wake_ups_per_s=3 / 1.6,
        battery_hours=(2 + 0.6) / 0.871, least_battery_hours=1 / watts[1], transmit_energy_j=0.6,
        energy_fairness=sum(watts) ** 2 / 2 / (watts[0] ** 2 + watts[1] ** 2),
        throughput_fairness=11.2**2 / 2 / (1.2**2 + 10**2),
    )  # fmt: skip


def test_a_window_cuts_stays_and_counts_bits_as_they_are_delivered():
    tv, files = analysis.totals(worked_run(), "group", start_s=0.35, end_s=0.5).to_dict("records")
    assert_row(tv, energy_j=0.1, duty_cycle=1, delivered_bits=1000, pictures=1, late_share=1)
    assert_row(files, energy_j=0.105, duty_cycle=1 / 3, delivered_bits=4000, wake_ups=0)
    assert analysis.totals(worked_run(), end_s=0.305).transmit_energy_j[0] == pytest.approx(0.1)


@pytest.fixture(scope="module", params=["lte", "shannon"])
def run(request):
    return ltesim.simulate(ltesim.load_scenario(MIXED, {"cell.link": request.param}), "pf")


def test_the_whole_run_agrees_with_the_simulators_own_ledger(run):
    cell, devices = analysis.totals(run).iloc[0], analysis.totals(run, "device")
    shared = (run.summary.keys() & set(cell.index)) - {"devices"}
    assert len(shared) >= 12
    assert_row(cell, energy_j=run.summary["device_energy_j"], **{k: run.summary[k] for k in shared})
    assert cell.devices == 5
    for key in devices.columns.intersection(run.devices.columns):
        assert devices[key].tolist() == pytest.approx(run.devices[key].tolist(), nan_ok=True), key


def test_an_idle_drx_device_is_awake_for_its_on_duration_once_a_cycle(run):
    idle = analysis.totals(run, "device", start_s=0.2, end_s=0.6).iloc[4]
    assert_row(idle, duty_cycle=4 / 40, wake_ups=10, sleep_p50_ms=36, energy_per_bit_j=np.nan)


def test_windows_add_up_to_the_whole_wherever_they_are_cut(run):
    counted = ["energy_j", "present_s", "wake_ups", "offered_bits", "delivered_bits", "pictures"]
    cuts = sorted([0, 0.2, 0.5, 1, *np.random.default_rng(1).random(2)])
    parts = [
        analysis.totals(run, "device", start_s=start, end_s=end)[counted]
        for start, end in pairwise(cuts)
    ]
    assert sum(parts).to_numpy() == pytest.approx(
        analysis.totals(run, "device")[counted].to_numpy()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start_s": 1}, "the run ends at 1 s"),
        ({"start_s": -1}, "0 s or more"),
        ({"end_s": float("nan")}, "0 s or more"),
        ({"start_s": 0.5, "end_s": 0.5}, "must come after"),
        ({"by": "groups"}, "Did you mean group"),
    ],
)
def test_a_bad_window_or_split_is_refused(options, message):
    with pytest.raises(ltesim.InputError, match=message):
        analysis.totals(worked_run(), **options)


def test_runs_are_labelled_by_scheduler_or_else_by_folder(run, tmp_path):
    run.save(tmp_path / "a")
    assert analysis.totals(tmp_path).run.tolist() == ["pf"]
    run.save(tmp_path / "b")
    assert analysis.totals(tmp_path).run.tolist() == ["a", "b"]
    assert analysis.totals([run, run]).run.tolist() == ["pf (1)", "pf (2)"]
    assert analysis.totals({"mine": run}).run.tolist() == ["mine"]
