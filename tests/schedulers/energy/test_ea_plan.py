from dataclasses import replace

import numpy as np
import pytest

import ltesim
from ltesim import Frame, Limits, Link, evaluate, get_scheduler
from ltesim.frame.limits import trim
from tests.frames import random_frame

SUBFRAME_BITS = 36_696  # CQI 15 on 50 blocks
VIDEO = {"source": "synthetic", "rate_kbps": 150, "deadline_ms": 200}
PHONE = {"profile": "narayanan2021", "wake": {"kind": "drx", "operator": "verizon"}}


def frame_of(queue, snr=(1e4,), **more):
    """Rows of `queue` are (device, bits, arrival, deadline), and the frame starts at 1 s."""
    demand = np.bincount([row[0] for row in queue], [row[1] for row in queue], len(snr))
    gain = np.broadcast_to(np.array(snr, float).reshape(len(snr), -1), (len(snr), 50)) / 0.4
    given = {"slots": 20, "slot_s": 1e-3, "link": Link("lte"), "time_s": 1, "queue": queue}
    return Frame(gain, demand, 1e-3, **given | more)


def plan(frame):
    return get_scheduler("ea-plan").allocate(frame)


def run(group, scheduler="ea-plan", duration_s=2, others=(), **cell):
    devices = [{"count": 1, "snr_db": 25} | one for one in (group, *others)]
    scenario = {"duration_s": duration_s, "cell": {"link": "lte"} | cell, "devices": devices}
    return ltesim.simulate(scenario | {"channel": {"fading": "none"}}, scheduler)


def test_a_small_picture_is_held_until_its_deadline_nears():
    assert (plan(frame_of([(0, 1000, 0.99, 1.39)])).owner == -1).all()
    due = frame_of([(0, 1000, 0.63, 1.03)])
    assert evaluate(due, plan(due)).served


def test_a_full_slot_goes_out_at_once_and_the_rest_waits():
    frame = frame_of([(0, SUBFRAME_BITS + 1000, 0.99, 1.39)])
    assert evaluate(frame, plan(frame)).bits.tolist() == [SUBFRAME_BITS]


def test_a_picture_is_not_held_past_the_last_time_that_its_device_listens():
    frame = frame_of([(0, 1000, 0.99, 1.39)], next_listen_s=1.4)
    assert evaluate(frame, plan(frame)).served


def test_devices_share_slots_only_when_the_cell_is_full():
    halves = [[100] * 25 + [10] * 25, [10] * 25 + [100] * 25]

    def most_in_a_slot(bits):
        owner = plan(frame_of([(n, bits, 0.99, 1.39) for n in (0, 1)], halves)).owner
        return max(len(set(row) - {-1}) for row in owner)

    assert most_in_a_slot(40e3) == 1
    assert most_in_a_slot(4e6) == 2


def test_no_block_is_spent_on_a_picture_that_cannot_be_on_time():
    assert (plan(frame_of([(0, 20 * SUBFRAME_BITS, 0.9, 1.01)])).owner == -1).all()


def test_of_two_pictures_that_do_not_both_fit_the_b_picture_is_lost():
    queue = [(n, 15 * SUBFRAME_BITS, 0.9, 1.02) for n in (0, 1)]
    for types in (["B", "P"], ["P", "B"]):
        frame = frame_of(queue, (1e4, 1e4), queue_type=types)
        whole = evaluate(frame, plan(frame)).bits >= frame.demand_bits
        assert whole.tolist() == [kind == "P" for kind in types]


def test_a_device_whose_on_duration_ends_is_kept_awake_for_its_turn():
    queue = [(n, 5 * SUBFRAME_BITS, 0.9, 1.05) for n in (0, 1)]
    timers = {"listening": np.arange(20)[None].repeat(2, 0) < 1, "inactivity_slots": 10}
    frame = frame_of(queue, (1e4, 1e4), next_listen_s=1.1, **timers)
    assert evaluate(frame, plan(frame)).served


@pytest.mark.parametrize("link", ["shannon", "lte"])
def test_it_keeps_a_stations_limits(link):
    rng = np.random.default_rng(3)
    for _ in range(100):
        frame = random_frame(rng, link, sleepers=True)
        cap_w = rng.uniform(0.5, 2) * frame.max_power_w / frame.subchannels
        limits = Limits(int(rng.integers(1, 4)), cap_w, int(rng.integers(1, 9)))
        frame = replace(frame, limits=limits, grant_elements=rng.integers(1, 5, frame.devices))
        assert not any(trim(frame, plan(frame))[1])


def test_the_drx_command_makes_the_inactivity_timer_cost_nothing():
    wake = {"kind": "drx", "inactivity_ms": 100, "offset_ms": 0}
    summary = run({"traffic": VIDEO, "profile": "tr38840", "wake": wake}).summary
    assert summary["dropped_bits"] == 0
    # In a cycle: one subframe of receiving, 39 of deep sleep, and a waking.
    assert summary["device_energy_j"] == pytest.approx(50 * 789e-6, rel=0.03)


def test_no_command_is_sent_where_the_cycle_is_longer_than_the_deadline():
    wake = {"kind": "drx", "long_cycle_ms": 320, "inactivity_ms": 100, "offset_ms": 40}
    assert run({"traffic": VIDEO, "wake": wake}).summary["dropped_bits"] == 0


def test_a_weak_device_is_not_starved_while_the_cell_can_serve_all():
    strong = {"count": 8, "traffic": VIDEO | {"rate_kbps": 2600, "deadline_ms": 400}}
    weak = {"snr_db": 2, "traffic": VIDEO | {"rate_kbps": 400, "deadline_ms": 400}}
    assert run(strong, others=[weak]).summary["dropped_bits"] == 0


def test_pictures_go_before_a_full_buffer_which_gets_the_rest():
    summary = run({"traffic": "full-buffer"}, others=[{"snr_db": 5, "traffic": VIDEO}]).summary
    assert summary["dropped_bits"] == 0
    assert summary["download_mbps"] > 0.95 * SUBFRAME_BITS / 1000


def viewing(**group):
    viewer = PHONE | {"traffic": {"kind": "stream", "abr": "throughput"}} | group
    return [run(viewer, name, duration_s=60) for name in ("ea-plan", "pf")]


def test_a_viewer_is_released_between_segments_at_no_cost_in_bit_rate():
    ours, theirs = viewing(path={"latency_ms": 30})
    assert (ours.states.state == "promotion").sum() > 5
    assert ours.summary["device_energy_j"] < 0.85 * theirs.summary["device_energy_j"]
    for key in ("mean_bitrate_kbps", "stalls"):
        assert ours.summary[key] == pytest.approx(theirs.summary[key], rel=1e-3)


def test_a_download_that_trickles_in_is_not_cut_off_between_its_pieces(tmp_path):
    trace = tmp_path / "slow.json"
    trace.write_text('[{"duration_ms": 1000, "bandwidth_kbps": 3000, "latency_ms": 30}]')
    ours, theirs = viewing(path={"trace": str(trace)})
    assert ours.segments.level.tolist() == theirs.segments.level.tolist()
    assert ours.segments.arrival_s.tolist() == pytest.approx(
        theirs.segments.arrival_s.tolist(), abs=0.03, nan_ok=True
    )


def test_rare_packets_that_can_wait_for_paging_let_their_device_go_idle():
    rare = {"kind": "constant", "rate_kbps": 1, "interval_ms": 8000}

    def promotions(deadline_ms):
        states = run(PHONE | {"traffic": rare | {"deadline_ms": deadline_ms}}, duration_s=60).states
        return (states.state == "promotion").sum()

    assert promotions(5000) > 4
    assert promotions(1500) == 1
