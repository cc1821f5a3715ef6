"""Players, file transfers and paths, through a cell."""

import csv

import pytest

import ltesim
from tests.cells import constant, flat_cell
from tests.connections import ABR, needs_abr

STEADY = {"kind": "stream", "ladder_kbps": [9000], "variation": 0.0, "segment_s": 1.0}


def watched(traffic, duration_s, **group):
    """In a Shannon cell of 9 Mbit/s."""
    return ltesim.simulate(
        flat_cell({"snr_db": 0, "traffic": traffic} | group, duration_s=duration_s)
    )


def test_a_cell_of_half_the_movies_rate_stalls_half_the_time():
    # Each segment takes 2 s. Play starts at 2 s, and stalls from 3 to 4, 5 to 6, and 7 to the end.
    summary = watched(STEADY | {"ladder_kbps": [18_000]}, 7.5).summary
    figures = [summary[key] for key in ("startup_s", "stall_s", "stalls", "watched_s")]
    assert figures == pytest.approx([2, 2.5, 3, 3], abs=0.05)
    assert summary["wasted_bits"] == pytest.approx(1.5 * 9e6, rel=0.03)
    assert (summary["mean_bitrate_kbps"], summary["download_mbps"]) == (18_000, None)


def test_a_viewer_whose_device_leaves_wastes_the_buffer_and_abandons_the_rest():
    run = watched(STEADY | {"ladder_kbps": [4500]}, 4, leave_s=2.24)
    (flow,) = run.flows.itertuples()
    assert flow.watched_s == pytest.approx(1.74, abs=0.01)
    assert flow.delivered_bits == pytest.approx(2.24 * 9e6, rel=0.01)
    assert flow.wasted_bits == pytest.approx(flow.delivered_bits - flow.watched_s * 4.5e6, abs=2)
    assert flow.offered_bits == 5 * 4.5e6 == flow.delivered_bits + flow.dropped_bits
    assert run.segments.bits.sum() == flow.delivered_bits


def test_a_viewer_who_gets_nothing_does_not_look_perfect():
    summary = watched(STEADY, 3, snr_db=-200).summary
    assert (summary["mean_bitrate_kbps"], summary["startup_s"]) == (0, 3)


def test_a_scheduler_sees_the_buffer():
    groups = {"snr_db": 0, "traffic": STEADY | {"ladder_kbps": [4500]}}, {"traffic": "none"}
    run = ltesim.simulate(flat_cell(*groups, duration_s=1, record={"frames": [40]}))
    assert run.capture(40)[0].buffer_s == pytest.approx([0.7, float("nan")], abs=0.001, nan_ok=True)


def test_a_bottleneck_makes_live_traffic_late_and_is_not_hidden(tmp_path):
    (trace := tmp_path / "slow.csv").write_text("duration_ms,kbps\n1000,500\n")
    path = {"latency_ms": 30, "trace": str(trace)}
    assert watched(constant(400), 4, path=path).summary["delivered_share"] > 0.98
    assert watched(constant(1000), 4, path=path).summary["delivered_share"] < 0.1


def test_a_file_takes_its_latency_and_its_size_over_the_cells_rate():
    ftp = {"kind": "ftp", "model": 2, "reading_s": 0.5, "file_mbyte": 0.5625}  # half a second
    (flow,) = watched(ftp, 20, path={"latency_ms": 490}).flows.itertuples()
    whole = flow.files - flow.unfinished_files  # one that is cut short counts with less
    assert 0.99 * 4500 * whole / flow.files < flow.file_kbps < 1.01 * 4500


def test_a_users_rule_and_a_movies_folder_are_found_beside_the_scenario(tmp_path):
    (tmp_path / "rule.py").write_text(
        "import ltesim\nclass Top(ltesim.BitrateRule):\n    def choose(self, request): return 0\n"
    )
    (movie := tmp_path / "movie").mkdir()
    (movie / "a.ts").write_bytes(bytes(5000))
    (movie / "list.m3u8").write_text(
        "#EXTM3U\n#EXTINF:2,\na.ts\n#EXTINF:2,\na.ts\n#EXT-X-ENDLIST\n"
    )
    (tmp_path / "cell.toml").write_text(
        "duration_s = 1\n[[devices]]\ncount = 1\nsnr_db = 20\n"
        'traffic = { kind = "stream", source = "movie", abr = "rule.py:Top" }\n'
    )
    ltesim.simulate(tmp_path / "cell.toml", out=tmp_path / "run")
    assert ltesim.load_run(tmp_path / "run").summary["delivered_bits"] == 80_000
    with pytest.raises(ltesim.InputError, match=r"runs the code of rule\.py"):
        ltesim.testing.replay(tmp_path / "run", frame=0)


@needs_abr
@pytest.mark.slow
@pytest.mark.parametrize("rule", ["bola", "throughput"])
@pytest.mark.parametrize("trace", ["staircase", "3g_2010-09-13_1003", "4g_tram_0002"])
@pytest.mark.slow
def test_through_a_strong_cell_the_bit_rate_is_sabres(trace, rule):
    rows = csv.DictReader((ABR / "sabre_expected.csv").read_text().splitlines())
    (row,) = (row for row in rows if (row["trace"], row["rule"]) == (trace, rule))
    stream = {"kind": "stream", "source": str(ABR / f"movie_{row['movie']}.csv"), "abr": rule}
    group = {
        "snr_db": 40,
        "traffic": stream | {"segment_s": 3.0},
        "path": {"trace": str(ABR / "traces" / f"{trace}.csv")},
    }
    scenario = flat_cell(group, subchannels=100, duration_s=float(row["session_s"]) + 20)
    summary = ltesim.simulate(scenario).summary
    assert summary["mean_bitrate_kbps"] == pytest.approx(float(row["mean_bitrate_kbps"]), rel=0.05)


@pytest.fixture
def outage(tmp_path):
    """A path that passes nothing after 2 s."""
    (tmp_path / "path.csv").write_text("time_s,kbps\n0,5000\n2,0\n100,0\n")
    return {"trace": str(tmp_path / "path.csv")}


def test_packets_that_a_path_holds_back_count_as_missed(outage):
    run = watched(constant(500, deadline_ms=200), 10, path=outage)
    assert run.summary["pictures"] == 500
    assert run.summary["delivered_share"] == pytest.approx(0.2, abs=0.003)
    assert run.summary["missed_share"] == pytest.approx(0.78, abs=0.003)  # the rest are not yet due
    assert "the path kept 78% of the bits" in " ".join(run.notes)


def test_a_segment_that_a_path_holds_back_counts_as_offered(outage):
    run = watched(STEADY | {"ladder_kbps": [20_000]}, 10, path=outage)
    assert run.summary["offered_bits"] == 20e6
    assert run.summary["delivered_share"] == pytest.approx(0.5)
    assert "the path kept 50% of the bits" in " ".join(run.notes)


def test_a_request_keeps_its_device_awake_until_the_station_can_answer():
    wake = {"kind": "drx", "long_cycle_ms": 320, "inactivity_ms": 2}
    traffic = STEADY | {"ladder_kbps": [100], "segment_s": 0.51, "buffer_s": 2}
    run = watched(traffic, 10, wake=wake)
    # 51 kbit take 6 ms, and the next frame is at most 20 ms away.
    assert (run.segments.arrival_s - run.segments.request_s).max() < 0.027
