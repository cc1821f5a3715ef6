import numpy as np
import pytest

import ltesim
from tests.cells import constant, flat_cell, reference_rows, stays

GRANTS = {"grants": True}


def trace(tmp_path, *steps):
    """A channel that steps to each (time in s, SNR in dB)."""
    path = tmp_path / "snr.csv"
    path.write_text("time_s,snr_db\n" + "".join(f"{t},{snr}\n" for t, snr in (*steps, (99, 0))))
    return str(path)


@pytest.mark.parametrize(("column", "share"), [("snr_db_10pct", 0.1), ("snr_db_1pct", 0.01)])
def test_first_tries_fail_as_often_as_ns3s_and_each_costs_a_subframe(column, share, tmp_path):
    # The only report, of 7.8 dB, picks MCS 14. Then the SNR falls to that of the error rate.
    (row,) = (r for r in reference_rows("ns3_bler_first") if (r["mcs"], r["n_prb"]) == ("14", "50"))
    steps = [(k * 1.28 + t, snr) for k in range(9) for t, snr in ((0, 7.8), (0.02, row[column]))]
    link = {"kind": "lte", "reports": {"kind": "wideband", "period_ms": 1280}}
    scenario = flat_cell({"snr_trace": trace(tmp_path, *steps)}, link=link, duration_s=10)
    run = ltesim.simulate(scenario.changed({"record": GRANTS}), "rr")
    first, again = (run.grants[run.grants.transmission == k] for k in (1, 2))
    assert set(first.mcs) == {14}
    assert first.failed.mean() == pytest.approx(share, abs=3 * (share / 9000) ** 0.5)
    assert again.start_s.to_numpy() == pytest.approx(
        first[first.failed].start_s[: len(again)] + 0.008
    )
    assert not again.failed.any()
    assert run.summary["delivered_bits"] == 12960 * (~run.grants.failed).sum()


def test_a_stale_report_fails_and_the_retransmissions_deliver_the_packets(tmp_path):
    # The report of 20 dB picks MCS 28. On 50 blocks it needs 19 dB, or about 10 dB twice.
    group = {"snr_trace": trace(tmp_path, (0, 20), (0.02, 8)), "traffic": constant(1800)}
    link = {"kind": "lte", "cqi_delay_ms": 20}
    scenario = flat_cell(group, link=link, duration_s=0.06, record=GRANTS)
    run = ltesim.simulate(scenario, "rr")
    assert run.pictures.delay_ms[:6].tolist() == [1] * 3 + [17] * 3
    tries = run.grants[run.grants.frame == 1]
    assert tries[["slot", "transmission", "failed"]].to_numpy().tolist() == [
        [0, 1, True],
        [8, 2, True],
        [16, 3, False],
    ]


def test_a_block_that_fails_every_try_loses_its_packet_and_keeps_a_drx_device_waiting(tmp_path):
    wake = {"long_cycle_ms": 100, "on_duration_ms": 1, "inactivity_ms": 0, "offset_ms": 0}
    group = {
        "snr_trace": trace(tmp_path, (0, 25), (0.1, -20)),
        "traffic": constant(5, interval_ms=100),
        "wake": wake | {"retransmission_ms": 6},
    }
    link = {"kind": "lte", "cqi_delay_ms": 4, "max_transmissions": 3, "rlc": "unacknowledged"}
    run = ltesim.simulate(flat_cell(group, link=link), "rr")
    assert run.pictures.status.tolist() == ["delivered", "lost"]
    assert [stay for stay in stays(run) if stay[0] != "sleep"] == [
        ("receive", 0, 1),
        ("receive", 100, 101),
        ("receive", 108, 109),
        ("receive", 116, 117),
        ("listen", 124, 130),
    ]


def test_acknowledged_rlc_sends_a_lost_blocks_data_again_in_the_next_frame(tmp_path):
    # The packet of 20 ms fills two subframes. Both fail at 20 and 28 ms, in a fade of one frame.
    channel = trace(tmp_path, (0, 25), (0.02, -20), (0.04, 25))
    group = {"snr_trace": channel, "traffic": constant(2000), "leave_s": 0.1}
    link = {"kind": "lte", "cqi_delay_ms": 20, "max_transmissions": 2}
    run = ltesim.simulate(flat_cell(group, link=link, duration_s=0.08), "rr")
    assert run.frames.demand_bits.tolist() == [40_000, 40_000, 80_000, 120_000]  # the report lags
    last = run.pictures.groupby("arrival_s").delivered_s.max()
    assert last.tolist() == [0.002, 0.062, 0.063, 0.064]


def test_older_reports_fail_more_and_the_outer_loop_brings_errors_back_to_a_tenth():
    def first_errors(**link):
        scenario = flat_cell({"count": 4, "snr_db": 12}, link={"kind": "lte", **link}, duration_s=8)
        fading = {"channel.fading": {"kind": "epa", "doppler_hz": 5}, "record.grants": True}
        grants = ltesim.simulate(scenario.changed(fading), "rr").grants
        return grants[grants.transmission == 1].failed.mean()

    errors = [first_errors(cqi_delay_ms=delay) for delay in (0, 10, 40)]
    assert (np.diff(errors) > 0.02).all()
    assert first_errors(cqi_delay_ms=40, outer_loop=True) == pytest.approx(0.1, abs=0.03)
    assert first_errors(cqi_delay_ms=40, harq=False) == 0


@pytest.mark.parametrize(
    ("snr_db", "fading"), [(-4.2, "none"), (0, {"kind": "etu", "doppler_hz": 300})]
)
def test_the_outer_loop_never_locks_a_weak_device_out(snr_db, fading):
    link = {"kind": "lte", "outer_loop": True}
    scenario = flat_cell({"snr_db": snr_db, "traffic": constant(20)}, link=link, duration_s=5)
    run = ltesim.simulate(scenario.changed({"channel.fading": fading}), "pf")
    assert run.summary["delivered_share"] > 0.98


def test_rlc_resends_exactly_the_bits_that_were_lost():
    # Each transport block holds parts of several packets, and some fail their only try.
    group = {"snr_db": 6, "traffic": constant(4000, interval_ms=0.5, deadline_ms=9000)}
    link = {"kind": "lte", "max_transmissions": 1}
    scenario = flat_cell(group, link=link, duration_s=2, record=GRANTS, channel={"fading": "epa"})
    run = ltesim.simulate(scenario, "rr")
    payload = (
        run.grants.groupby("frame")
        .bits.cumsum()
        .clip(upper=run.frames.demand_bits[run.grants.frame].to_numpy())
    )
    payload = payload - payload.groupby(run.grants.frame).shift(fill_value=0)
    decoded = payload[~run.grants.failed].sum()
    assert run.grants.failed.sum() > 50
    assert decoded == pytest.approx(run.summary["delivered_bits"], abs=3 * 2000)  # the last parts


def test_a_grant_that_a_retransmission_leaves_without_power_wakes_nobody():
    scenario = flat_cell({"count": 4, "snr_db": 0}, link="lte", duration_s=1, record=GRANTS)
    grants = ltesim.simulate(scenario.changed({"channel.fading": "etu"}), "ea-pack").grants
    assert (grants.transmission > 1).any()
    assert (grants.mcs >= 0).all()
