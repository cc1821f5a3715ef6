import csv
import json
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import ltesim
from tests.analysis.worked import MIXED, roaming_run


@pytest.fixture(scope="module")
def run():
    return ltesim.simulate(
        ltesim.load_scenario(MIXED, {"record.grants": True, "devices[0].traffic.deadline_ms": 30})
    )


def events_of(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)["traceEvents"]


def test_csv_keeps_every_number_and_no_name_becomes_a_formula(run, tmp_path):
    ltesim.export_run(run, tmp_path, "csv")
    for name in ("states", "pictures", "grants"):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(table, getattr(run, name), rtol=1e-12, atol=0)
    with (tmp_path / "devices.csv").open(newline="") as file:
        assert [row["group"] for row in csv.DictReader(file)][2:4] == ["<script>", "'=1+1"]
    assert not (tmp_path / "trace.json").exists()


def test_the_trace_keeps_the_formats_rules_with_a_track_for_each_device(run, tmp_path):
    events = events_of(*ltesim.export_run(run, tmp_path / "t.json"))
    needs = {"M": {"args"}, "X": {"ts", "dur"}, "C": {"ts", "args"}, "i": {"ts", "s"}}
    assert {event["ph"] for event in events} == needs.keys()
    names, slices = {}, defaultdict(list)
    for event in events:
        assert event.keys() >= needs[event["ph"]] | {"name", "pid", "tid"}
        assert all(type(event.get(key, 0)) is int for key in ("pid", "tid", "ts", "dur"))
        if event["name"] in ("process_name", "thread_name"):
            names[event["pid"], event["tid"]] = event["args"]["name"]
        elif event["ph"] == "X":
            slices[names[event["pid"], 0], names[event["pid"], event["tid"]]].append(event)
        elif event["ph"] == "C":
            assert all(type(value) is float for value in event["args"].values())
    assert len(slices) == 5
    for device in run.devices[:5].itertuples():
        track = slices[device.group, f"device {device.device}"]
        edges = [round(device.join_s * 1e6), *(one["ts"] + one["dur"] for one in track)]
        assert [one["ts"] for one in track] == edges[:-1]  # so no slice overlaps another
        assert edges[-1] == round(device.leave_s * 1e6)
        assert sum(one["args"]["energy_j"] for one in track) == pytest.approx(device.energy_j)
    assert sum(event["ph"] == "i" for event in events) == run.summary["late_pictures"]


def test_the_trace_shows_stalls_and_handovers(tmp_path):
    events = events_of(*ltesim.export_run(roaming_run(), tmp_path / "t.json"))
    assert [(e["name"], e["ts"] // 1000) for e in events if e.get("cat") == "player"] == [
        ("start-up", 200), ("300 kbit/s", 400), ("stall", 500), ("900 kbit/s", 700), ("stall", 750),
    ]  # fmt: skip
    moves = [
        (e["name"], e["ts"], e["args"]["target"]) for e in events if e.get("cat") == "handover"
    ]
    assert moves == [("handover", 350_000, 1), ("link failure", 950_000, 0)]


def test_the_traces_counters_keep_their_area_at_short_frames(tmp_path):
    run = ltesim.simulate({"duration_s": 0.21, "cell": {"frame_ms": 1}})
    events = events_of(*ltesim.export_run(run, tmp_path / "t.json"))
    steps = [(e["ts"] / 1e6, e["args"]["W"]) for e in events if e["name"] == "Radiated power"]
    times, watts = np.transpose(steps)
    assert len(steps) <= 11
    assert watts @ np.diff([*times, 0.21]) == pytest.approx(run.summary["transmit_energy_j"])


def test_a_window_limits_the_trace(run, tmp_path):
    events = events_of(*ltesim.export_run(run, tmp_path / "t.json", start_s=0.25, end_s=0.3))
    slices = [event for event in events if event["ph"] == "X"]
    assert min(one["ts"] for one in slices) == 250_000
    assert sum(one["dur"] for one in slices) == 5 * 50_000


def test_only_an_untouched_earlier_export_is_replaced(run, tmp_path):
    for out in (tmp_path / "t.json", tmp_path / "all") * 2:
        ltesim.export_run(run, out)
    for out, mine in [("t.json", "t.json"), ("all", "all/devices.csv"), ("all", "all/a.txt")]:
        (tmp_path / mine).write_text("mine")
        with pytest.raises(ltesim.InputError, match=f"{mine[-5:]}.*left as it is"):
            ltesim.export_run(run, tmp_path / out)
        assert (tmp_path / mine).read_text() == "mine"
