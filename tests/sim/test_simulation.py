from pathlib import Path

import numpy as np
import pytest

import ltesim
from ltesim.scenario.loading import bundled
from tests.cells import constant, flat_cell, stays


def test_a_tiny_cells_energy_trace_equals_a_hand_calculation():
    # At 0 dB a block carries 90 bits and a slot of two 180. Each frame, device 0 needs 3 blocks:
    # slot 0 and half of slot 1. Device 1 needs 2: the other half, and half of slot 2.
    first = {"snr_db": 0, "traffic": constant(13), "receive_mw": 620, "sleep_mw": 10}
    second = {"snr_db": 0, "traffic": constant(8), "receive_mw": 1400}
    run = ltesim.simulate(flat_cell(first, second, subchannels=2, duration_s=0.04))
    assert stays(run, 0) == [
        ("receive", 0, 1),
        ("sleep", 1, 20),
        ("receive", 20, 21),
        ("sleep", 21, 40),
    ]
    assert stays(run, 1) == [
        ("sleep", 0, 0.5),
        ("receive", 0.5, 1.5),
        ("sleep", 1.5, 20.5),
        ("receive", 20.5, 21.5),
        ("sleep", 21.5, 40),
    ]
    assert (run.states.energy_j * 1e6).tolist() == pytest.approx(
        [620, 190, 620, 190, 0, 1400, 0, 1400, 0]
    )
    assert run.pictures.delay_ms.tolist() == [1, 1, 1.5, 1.5]
    assert run.summary["transmit_energy_j"] == pytest.approx(2 * 5 * 10 * 0.5e-3)
    supply_w = 3 * 130 + 4.7 * 50 + 37 * 75  # over a frame's slots
    assert run.summary["supply_energy_j"] == pytest.approx(2 * supply_w * 0.5e-3)


def test_the_stations_supply_counts_each_transceiver():
    station = {"kind": "micro", "transceivers": 2}
    run = ltesim.simulate(
        flat_cell(duration_s=1).changed({"cell.station": station, "cell.max_power_w": 12.6})
    )
    assert run.summary["supply_energy_j"] == pytest.approx(2 * (56 + 2.6 * 6.3))


def test_a_cell_without_traffic_sleeps_and_reports_no_made_up_figures():
    summary = ltesim.simulate(flat_cell({"traffic": "none"})).summary
    assert (summary["device_energy_j"], summary["late_share"]) == (0, 0)
    assert summary["delay_p95_ms"] is summary["delivered_share"] is summary["battery_hours"] is None


@pytest.mark.parametrize(("asked", "run"), [(0.06, 0.06), (0.58, 0.58), (0.05, 0.06), (1e-6, 0.02)])
def test_a_duration_is_rounded_up_to_whole_frames(asked, run):
    assert ltesim.simulate(flat_cell(duration_s=asked)).summary["duration_s"] == run


def test_a_frame_carries_the_queue_and_the_past_throughput():
    scenario = flat_cell(
        {"traffic": constant(50)}, {"snr_db": 0}, duration_s=2, record={"frames": [99]}
    )
    frame, _ = ltesim.simulate(scenario).capture(99)
    assert (frame.index, frame.time_s) == (99, 1.98)
    assert frame.queue.tolist() == [(0, 1000, 1.98, 2.18)]
    assert frame.throughput_bps[1] == pytest.approx(9e6, rel=0.005)


def test_an_illegal_allocation_stops_the_run_and_names_scheduler_frame_and_rule():
    class Loud(ltesim.Scheduler):
        def allocate(self, frame):
            allocation = ltesim.Allocation.empty(frame)
            allocation.owner[3, 0], allocation.power_w[3, 0] = 0, 23.1 * (frame.index == 12)
            return allocation

    message = r"^Loud, frame 12 \(0.24 s\): slot 3 uses 23.1 W, above the cell's 20 W.$"
    with pytest.raises(ltesim.SchedulerError, match=message):
        ltesim.simulate(flat_cell(duration_s=1), Loud())


@pytest.mark.parametrize("name", bundled())
def test_each_bundled_scenario_runs_and_delivers(name):
    run = ltesim.simulate(ltesim.load_scenario(name, {"duration_s": 0.1 if "3gpp" in name else 2}))
    assert run.summary["delivered_share"] > 0.5


@pytest.mark.parametrize("real", [False, True])
def test_an_mp4_plays_over_a_drive_test(tmp_path, real):
    from tests.traffic.clips import encode_clip

    drive = tmp_path / "drive.csv"
    if real:
        drive = Path(__file__).parents[3] / "shared/samples/channel/ucc_driving_netflix.csv"
        if not drive.exists():
            pytest.skip("the samples are absent")
    else:
        rows = [f"2020.01.06_11.40.{29 + t},-8.39,51.88,LTE,-100,{9 - t}.0,7" for t in range(5)]
        drive.write_text(
            "\n".join(["Timestamp,Longitude,Latitude,NetworkMode,RSRP,SNR,CQI", *rows])
        )
    encode_clip(tmp_path / "clip.mp4")
    (tmp_path / "drive.toml").write_text(
        "duration_s = 4\ncell.link = 'lte'\nchannel.fading = 'none'\nrecord.channel = true\n"
        f"[[devices]]\ncount = 1\nsnr_trace = '{drive}'\ntraffic.source = 'clip.mp4'\n"
    )
    run, video = ltesim.simulate(tmp_path / "drive.toml"), ltesim.read_video(tmp_path / "clip.mp4")
    assert len(run.pictures) == 4 * video.fps
    assert set(run.pictures.bits) == set(video.bits)
    assert run.summary["delivered_share"] > 0.9
    assert run.channel.snr_db[[0, 50, 100, 150]].tolist() == (
        [9, 2, 2, 2] if real else [9, 8, 7, 6]
    )
    assert np.isnan(run.devices.distance_m[0])


def test_relative_units_are_noted_until_the_user_says_what_a_unit_is():
    assert "relative units" in ltesim.simulate(flat_cell({"profile": "tr38840"})).notes[0]
    assert ltesim.simulate(flat_cell({"profile": {"unit_mw": 2.5}})).notes == []
