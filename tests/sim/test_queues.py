from dataclasses import replace

import numpy as np
import pytest

import ltesim
from ltesim.sim.inputs import Inputs
from ltesim.traffic.video import from_display_order
from tests.cells import constant, fault, flat_cell

SLOT_BITS = 50 * 90  # at 0 dB


def play(tmp_path, pictures, **group):
    """A clip, in display order, at one picture a frame and with 40 ms to arrive."""
    path = tmp_path / "clip.csv"
    path.write_text("type,bits\n" + "".join(f"{kind},{bits}\n" for kind, bits in pictures))
    traffic = {"source": str(path), "fps": 50, "deadline_ms": 40, "random_start": False}
    device = {"snr_db": 0, "traffic": traffic | {"order": "display"}, **group}
    return ltesim.simulate(flat_cell(device, duration_s=len(pictures) * 0.02))


def test_a_late_reference_takes_with_it_all_that_needs_it_up_to_the_next_i_picture(tmp_path):
    sizes = [800, 800, 10**6, 800, 800, 800, 800, 800, 800]
    run = play(tmp_path, list(zip("IBPBPBIBP", sizes, strict=True)))
    assert "".join(run.pictures.type) == "IPBPBIBPB"
    lost, fine = "undecodable", "delivered"
    assert run.pictures.status.tolist() == [fine, "late", lost, lost, lost, fine, lost, fine, fine]
    assert run.summary["late_share"] == pytest.approx(1 / 9)
    assert run.summary["undecodable_share"] == pytest.approx(4 / 9)
    assert run.summary["dropped_bits"] == 10**6 + 4 * 800


def test_a_late_b_picture_harms_no_other(tmp_path):
    run = play(tmp_path, [("I", 800), ("B", 10**6), ("P", 800), ("P", 800), ("P", 800)])
    assert run.pictures.status.tolist() == ["delivered"] * 2 + ["late"] + ["delivered"] * 2


@pytest.mark.parametrize(("extra_bits", "status"), [(0, "delivered"), (1, "late")])
def test_a_deadline_holds_to_the_slot_and_the_bit(extra_bits, status):
    traffic = constant((21 * SLOT_BITS + extra_bits) / 1000, interval_ms=1000, deadline_ms=10.5)
    run = ltesim.simulate(flat_cell({"snr_db": 0, "traffic": traffic}))
    assert run.pictures.status.tolist() == ["delivered"] * 7 + [status]  # IP packets


def test_a_device_that_leaves_abandons_its_queue_and_is_off_outside_its_stay():
    group = {"snr_db": -30, "traffic": constant(100), "join_s": 0.04, "leave_s": 0.1}
    run = ltesim.simulate(flat_cell(group))
    assert run.pictures.arrival_s.tolist() == [0.04, 0.06, 0.08]
    assert set(run.pictures.status) == {"abandoned"}
    assert run.states.state.tolist() == ["off", "receive", "off"]
    assert run.summary["mean_power_mw"] == pytest.approx(1000)
    assert (run.summary["dropped_bits"], run.summary["late_share"]) == (6000, 0)


def test_a_constant_rate_is_exact_though_packets_are_whole_bits():
    run = ltesim.simulate(flat_cell({"traffic": constant(10.82)}, duration_s=1))
    assert run.summary["offered_bits"] == run.summary["delivered_bits"] == 10_820


def test_a_looping_sequence_offers_the_papers_rate_from_a_random_point():
    traffic = {"kind": "video", "source": "news"}
    run = ltesim.simulate(flat_cell({"count": 5, "traffic": traffic}, duration_s=29.8))
    assert run.devices.offered_bits.to_numpy() / 29.8 == pytest.approx(np.full(5, 36_580), rel=1e-4)
    assert run.pictures[run.pictures.type == "I"].groupby("device").picture.min().nunique() == 5


def test_packets_with_a_random_phase_wait_half_a_frame_on_average():
    group = {"count": 200, "snr_db": 40, "traffic": constant(1, random_start=True)}
    assert ltesim.simulate(flat_cell(group)).summary["delay_mean_ms"] == pytest.approx(11, abs=1.2)


def test_constant_traffic_travels_as_ip_packets_so_overload_levels_off():
    run = ltesim.simulate(fault("overload-collapse", {"duration_s": 3}))
    assert run.pictures.bits[:4].tolist() == [12_000, 12_000, 12_000, 4000]
    assert run.summary["delivered_bits"] / 3 == pytest.approx(36e6, rel=0.02)


def test_the_air_time_of_data_that_is_then_dropped_is_counted():
    traffic = constant(12, interval_ms=1000, deadline_ms=1)  # 2 slots of the 2.67 that it needs
    summary = ltesim.simulate(flat_cell({"snr_db": 0, "traffic": traffic})).summary
    assert summary["used_block_share"] == pytest.approx((2 * 50 + 34) / (400 * 50))
    assert summary["wasted_block_share"] == pytest.approx(2 / 400)


@pytest.mark.parametrize(
    ("late", "spoiled"), [([1], [2, 3, 4, 5, 6]), ([1, 5], [2, 3, 4, 6, 7, 8, 9, 10])]
)
def test_intra_refresh_heals_a_loss_after_a_sweep_that_arrived_whole(late, spoiled, monkeypatch):
    bits = np.where(np.isin(np.arange(14), late), 10**6, 800)
    video = from_display_order(bits, np.array(list("I" + "P" * 13)), 10.0, "test")
    heals = np.where(np.isin(np.arange(14), [7, 11]), 3, 0)  # sweeps of 4 pictures
    monkeypatch.setattr(Inputs, "_video", lambda *_: replace(video, known_heals=heals))
    traffic = {"deadline_ms": 40, "random_start": False}
    status = ltesim.simulate(
        flat_cell({"snr_db": 0, "traffic": traffic}, duration_s=1.4)
    ).pictures.status
    assert status.index[status == "late"].tolist() == late
    assert status.index[status == "undecodable"].tolist() == spoiled
