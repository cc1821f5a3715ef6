import pytest

import ltesim
from tests.cells import constant, fault, flat_cell

SHORT = {"duration_s": 1}
EVA = {"channel.fading": "eva"}


def notes(name, settings=None, scheduler=None):
    return " ".join(ltesim.simulate(fault(name, SHORT | (settings or {})), scheduler).notes)


@pytest.mark.parametrize(
    ("name", "settings", "words", "cure"),
    [
        ("short-deadline", {}, "can wait 20 ms for the next frame", {"cell.frame_ms": 1}),
        (
            "drx-asleep-with-queue",
            {"devices.traffic.deadline_ms": 200},
            "can wait 316 ms for the next DRX on-duration",
            {"devices.wake.long_cycle_ms": 80},
        ),
        ("speed", {}, "Speed has no effect on 'rayleigh' fading", EVA),
        ("speed", {"channel.fading": {"kind": "eva", "doppler_hz": 5}}, "doppler_hz is set", EVA),
        ("speed", EVA, "of first transmissions failed", {"cell.link.outer_loop": True}),
        ("speed", EVA | {"cell.link.harq": False}, "stale reports", {"channel.fading": "none"}),
        ("ea-numbering", {}, "in the order of their numbers", {"devices[0].snr_db": 15}),
        ("exp-pf-one-viewer", {"scheduler": "exp-pf"}, "it equals pf", {"devices[1].count": 2}),
    ],
)
def test_a_run_says_when_a_setting_decides_its_result(name, settings, words, cure):
    assert words in notes(name, settings)
    assert words not in notes(name, settings | cure)


def test_air_time_spent_on_dropped_data_is_noted():
    traffic = constant(12, interval_ms=1000, deadline_ms=1)
    run = ltesim.simulate(flat_cell({"snr_db": 0, "traffic": traffic}))
    assert "75% of the blocks in use carried data that was dropped afterwards." in run.notes


def test_starved_video_is_not_hidden_by_a_download():
    summary = ltesim.simulate(fault("starved-video-hidden", SHORT), "ea").summary
    assert summary["delivered_share"] == 0
    assert summary["download_mbps"] > 20


@pytest.mark.parametrize("name", ["paper", "realistic", "hd-video"])
def test_a_scenario_whose_settings_are_sound_has_no_such_note(name):
    run = ltesim.simulate(ltesim.load_scenario(name, {"duration_s": 3}))
    assert [note for note in run.notes if "relative units" not in note] == []


def test_a_huge_frame_is_not_captured_unasked(monkeypatch):
    monkeypatch.setattr("ltesim.limits.CAPTURED_GAINS", 49)
    run = ltesim.simulate(flat_cell())
    assert (run.captured_frames, run.notes[0][:21]) == ([], "No frame was captured")
    with pytest.raises(ltesim.InputError, match=r"record\.frames cannot be captured"):
        flat_cell({"count": 10}, record={"frames": [0]})


def test_queues_that_could_exhaust_memory_are_refused_at_once():
    group = {"count": 2000, "traffic": constant(100, interval_ms=0.5, deadline_ms=60_000)}
    with pytest.raises(ltesim.InputError, match="could have 40,000,000 packets queued at once"):
        flat_cell(group, duration_s=10)


def test_a_file_is_read_once_however_many_groups_name_it(tmp_path, monkeypatch):
    from ltesim.readers import channel

    path, reads, read = tmp_path / "snr.csv", [], channel.read_channel
    path.write_text("time_s,snr_db\n0,10\n1,20\n")
    monkeypatch.setattr(channel, "read_channel", lambda *a, **k: reads.append(a) or read(*a, **k))
    ltesim.simulate(flat_cell(*[{"snr_trace": str(path)}] * 3))
    assert len(reads) == 1


@pytest.mark.parametrize(("fading", "noted"), [("rayleigh", True), ("epa", False)])
def test_reports_of_a_fading_without_memory_are_noted(fading, noted):
    scenario = flat_cell(link={"kind": "lte", "typical": True}).changed({"channel.fading": fading})
    assert ("drawn anew" in " ".join(ltesim.simulate(scenario, "pf").notes)) == noted


@pytest.mark.parametrize(("per_s", "noted"), [(20, True), (0.5, False)])
def test_files_that_pile_up_are_noted(per_s, noted):
    files = {"kind": "ftp", "model": 3, "arrivals_per_s": per_s}
    run = ltesim.simulate(flat_cell({"traffic": files}, duration_s=4), "pf")
    assert ("files were unfinished" in " ".join(run.notes)) == noted


def test_a_device_beyond_the_edge_is_noted_whether_or_not_it_is_reached():
    assert "below CQI 1" in notes("edge-power", scheduler="ea")
    assert "never sent any" not in notes("edge-power", scheduler="ea")
    assert "1 of the devices had data but were never sent any" in notes("edge-power", {}, "pf")
    assert notes("edge-power", {"devices.snr_db": 5}, "pf") == ""


@pytest.mark.parametrize(("duration_s", "noted"), [(0.4, True), (10, False)])
def test_bits_that_are_held_past_the_end_are_noted(duration_s, noted):
    scenario = flat_cell({"traffic": constant(20, deadline_ms=300)}, duration_s=duration_s)
    assert ("still queued" in " ".join(ltesim.simulate(scenario, "ea-burst").notes)) == noted


def test_reuse_is_noted_unless_a_cap_keeps_every_scheduler_to_its_part_of_the_power():
    few = {"network.rings": 0, "devices.count": 12, "duration_s": 0.1, "network.reuse": 3}
    scenario = ltesim.load_scenario("3gpp-case1", few | {"channel.fading": "none"})
    free, capped = (
        ltesim.simulate(scenario.changed(cap), "ea") for cap in ({}, {"cell.link.max_boost_db": 0})
    )
    assert "Under frequency reuse" in " ".join(free.notes)
    assert "Under frequency reuse" not in " ".join(capped.notes)
    assert capped.summary["transmit_energy_j"] <= 39.81 * 0.1 + 1e-9  # three thirds of a station
