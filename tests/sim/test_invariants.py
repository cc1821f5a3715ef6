import numpy as np
import pandas as pd
import pytest

import ltesim
from tests.frames import HEURISTICS

WAKES = ["scheduled", "always-on", "drx"]
RLC_MODES = ["acknowledged", "unacknowledged"]
TABLES = [
    "devices",
    "flows",
    "states",
    "frames",
    "pictures",
    "transfers",
    "grants",
    "segments",
    "handovers",
]


def random_scenario(rng, link, wake, frame_ms=20):
    idling = {"idle_after_ms": 50, "paging_cycle_ms": 80, "promotion_ms": 15, "short_cycle_ms": 10}

    def group(traffic):
        return {
            "count": int(rng.integers(1, 4)),
            "traffic": traffic,
            "snr_db": {"min": -12, "max": 25},
            "wake": idling if wake == "drx" and rng.random() < 0.5 else wake,
            "profile": str(rng.choice(["paper", "tr38840", "huang2012"])),
            **({"path": {"latency_ms": 7.7}} if rng.random() < 0.3 else {}),
            "join_s": [0, 0, 0.13],
            "leave_s": [0.37, 9, 9],
        }

    video = {"source": "synthetic", "rate_kbps": 10 ** rng.uniform(1, 3), "gop": 6}
    steady = {"kind": "constant", "rate_kbps": [0, 30, 900], "interval_ms": 7.3, "deadline_ms": 33}
    kinds = [video | {"deadline_ms": 90}, "video", steady, "none", "full-buffer"]
    kinds.insert(1, [kinds[0] | {"qci": 2}, steady | {"priority": int(rng.integers(1, 9))}])
    stream = {"kind": "stream", "segment_s": 0.1, "buffer_s": 0.4, "refill_s": 0.1}
    files = {"kind": "ftp", "arrivals_per_s": 5, "file_mbyte": 0.002}
    kinds[3] = [kinds[3], stream, files][rng.integers(3)]
    kinds[-1] = [kinds[-1], steady] if rng.random() < 0.5 else kinds[-1]
    lte = {"rlc": str(rng.choice(RLC_MODES)), "typical": bool(rng.random() < 0.5)}
    return {
        "duration_s": 0.6,
        "seed": int(rng.integers(1000)),
        "cell": {
            "frame_ms": frame_ms,
            "link": link if link == "shannon" else lte,
            "subchannels": int(rng.integers(6, 16)),
        },
        "channel": {"fading": str(rng.choice(["rayleigh", "none", "epa", "etu"]))},
        "devices": [group(traffic) for traffic in kinds[: rng.integers(3, 7)]],
        "record": {"grants": True},
    }


def check_invariants(run):
    summary, devices, states, grants = run.summary, run.devices, run.states, run.grants
    for device, rows in states.groupby("device"):
        assert [0, *rows.end_s] == [*rows.start_s, summary["duration_s"]]
        assert (rows.end_s > rows.start_s).all()
        assert (rows.state.to_numpy()[1:] != rows.state.to_numpy()[:-1]).all()
        assert rows.energy_j.sum() == pytest.approx(devices.energy_j[device], rel=1e-12)
    assert states.device.nunique() == len(devices)
    assert np.abs(states.end_s * 2000 - (states.end_s * 2000).round()).max() < 1e-6
    assert summary["device_energy_j"] == pytest.approx(states.energy_j.sum())

    step = 2 if run.scenario["cell"]["link"]["kind"] == "lte" else 1
    received = np.zeros((len(devices), round(summary["duration_s"] * 2000)), bool)
    for row in states[states.state == "receive"].itertuples():
        received[row.device, round(row.start_s * 2000) : round(row.end_s * 2000)] = True
    assert received[grants.device, (grants.start_s * 2000).round().astype(int)].all()
    assert (
        received.sum() == step * len(grants) == summary["wake_slots"] == run.frames.wake_slots.sum()
    )
    assert (grants.groupby(["start_s", "cell"]).power_w.sum() <= 20 + 1e-6).all()
    assert summary["transmit_energy_j"] == pytest.approx(grants.power_w.sum() * step / 2000)

    for rows in (devices, run.flows):
        accounted = rows.delivered_bits + rows.dropped_bits + rows.queued_bits
        assert accounted.tolist() == rows.offered_bits.tolist()
    live = run.flows[run.flows.live].set_index("flow")
    assert run.pictures.groupby("flow").bits.sum().to_dict() == (
        live.offered_bits[live.offered_bits > 0].to_dict()
    )
    assert 0 <= summary["wasted_block_share"] <= summary["used_block_share"] <= 1
    for name in ("delivered_bits", "dropped_bits"):
        assert run.frames[name].sum() == summary[name]
    delivered = run.pictures[run.pictures.status == "delivered"]
    assert (delivered.arrival_s < delivered.delivered_s).all()
    assert (delivered.delivered_s <= delivered.deadline_s).all()
    assert delivered.bits.sum() + run.transfers.delivered_bits.sum() == summary["delivered_bits"]
    room = grants.groupby("device").bits.sum().reindex(devices.device, fill_value=0)
    assert (devices.delivered_bits <= room + 1e-3).all()
    if len(delivered):
        assert summary["delay_p95_ms"] == np.quantile(
            delivered.delay_ms, 0.95, method="inverted_cdf"
        )


def stepping(name):
    scheduler = ltesim.get_scheduler(name)
    assert scheduler.skips_empty_frames
    scheduler.skips_empty_frames = False
    return scheduler


def assert_same(run, other):
    assert run.summary == other.summary
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(run, table), getattr(other, table), check_exact=True)


@pytest.mark.parametrize("wake", WAKES)
@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("name", HEURISTICS)
def test_states_tile_the_run_and_bits_add_up_whether_or_not_idle_time_is_skipped(name, link, wake):
    rng = np.random.default_rng([HEURISTICS.index(name), len(link), len(wake)])
    for frame_ms in (20, *rng.permutation([1, 2, 4, 5, 10])[:2].tolist()):
        scenario = random_scenario(rng, link, wake, frame_ms)
        run = ltesim.simulate(scenario, name)
        check_invariants(run)
    assert_same(run, ltesim.simulate(scenario, stepping(name)))


@pytest.mark.parametrize("frame_ms", [1, 2, 4, 5, 10, 20])
@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("fading", ["rayleigh", "epa"])
def test_long_rests_give_the_same_tables_as_stepping_through_them(frame_ms, link, fading):
    rare = {"kind": "constant", "rate_kbps": 30, "interval_ms": 1170, "random_start": True}
    group = {"count": 2, "traffic": rare, "profile": "tr38840", "mobility": "linear"}
    wake = {"long_cycle_ms": 160, "short_cycle_ms": 20}
    scenario = {
        "duration_s": 2.5,
        "cell": {"link": link, "frame_ms": frame_ms},
        "channel": {"fading": fading, "budget": {"snr_db": 25}},
        "devices": [group, group | {"wake": wake}],
        "record": {"grants": True},
    }
    run = ltesim.simulate(scenario, "pf")
    check_invariants(run)
    assert run.summary["delivered_share"] > 0.5
    assert_same(run, ltesim.simulate(scenario, stepping("pf")))


@pytest.mark.parametrize("wake", WAKES)
@pytest.mark.parametrize("link", ["shannon", "lte"])
def test_the_invariants_hold_for_the_exact_scheduler_in_a_small_cell(link, wake):
    settings = {"duration_s": 0.2, "cell.subchannels": 6, "cell.link": link, "record.grants": True}
    settings |= {"devices.count": 2, "devices.snr_db": 10, "devices.wake": wake}
    check_invariants(ltesim.simulate(ltesim.load_scenario("paper", settings), "optimal"))


@pytest.mark.parametrize("wake", WAKES)
def test_results_do_not_depend_on_how_rows_are_batched(wake, monkeypatch):
    scenario = random_scenario(np.random.default_rng(5), "lte", wake)
    whole = ltesim.simulate(scenario, "pf")
    monkeypatch.setattr("ltesim.sim.recording.recorder._BATCH", 1)
    in_parts = ltesim.simulate(scenario, "pf")
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(whole, table), getattr(in_parts, table), rtol=1e-12)


@pytest.mark.parametrize("fading", ["rayleigh", "eva"])
def test_channels_and_traffic_stay_put_when_the_scheduler_changes_or_a_device_is_added(fading):
    def world(name, count):
        groups = [{"count": count}, {"count": 2, "mobility": "random-waypoint"}]
        scenario = {"duration_s": 8, "channel": {"fading": fading}, "devices": groups}
        run = ltesim.simulate(scenario | {"record": {"frames": [399]}}, name)
        kept = [0, 1, 2, count, count + 1]
        pictures = run.pictures[run.pictures.device.isin(kept)][["arrival_s", "bits"]]
        return run.capture(399)[0].gain[kept], pictures, run.devices.receive_mw[kept]

    for first, second in zip(world("ea", 3), world("ra", 4), strict=True):
        np.testing.assert_array_equal(first, second)
