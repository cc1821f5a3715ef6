import numpy as np
import pytest

import ltesim
from ltesim import AllocationError, Frame, RankingScheduler, get_scheduler
from tests.cells import flat_cell, reference_rows

ERROR_FREE = {"kind": "lte", "cqi_rule": "bler", "harq": False}


def ns3_cell(scheduler, distances_m, duration_s):
    """The suites' cell: 1 W over 25 blocks, of which 12 groups of 2 are used."""
    return {
        "duration_s": duration_s,
        "scheduler": {**scheduler, "group_blocks": 2},
        "cell": {"subchannels": 24, "max_power_w": 24 / 25, "link": ERROR_FREE},
        "channel": {
            "budget": {"kind": "physical", "noise_figure_db": 9},
            "carrier_mhz": 2120,
            "path_loss": "friis",
            "shadowing_db": 0,
            "fading": "none",
        },
        "devices": [{"count": 1, "distance_m": d, "traffic": "full-buffer"} for d in distances_m],
    }


def bytes_per_s(scenario, warm_up_s=0.3):
    run = ltesim.simulate(scenario)
    moved = run.transfers[run.transfers.end_s > warm_up_s + 1e-9]
    bits = moved.groupby("device").delivered_bits.sum().reindex(run.devices.device, fill_value=0)
    return bits.to_numpy() / 8 / (scenario["duration_s"] - warm_up_s)


@pytest.mark.parametrize(
    "row", reference_rows("ns3_scheduler_throughput"), ids=lambda r: "-".join(list(r.values())[:3])
)
def test_throughput_equals_ns3s_suites(row):
    scheduler = {"rr": {"kind": "rr", "split": "frequency"}, "pf": {"kind": "pf"}}
    scheduler = scheduler.get(row["scheduler"], {"kind": "max-rate"})
    count = int(row["n_ues"])
    got = bytes_per_s(ns3_cell(scheduler, [float(row["distance_m"])] * count, 0.9))
    expected = np.full(count, float(row["dl_bytes_per_s"]))
    if row["applies_to"] == "one_ue_rest_zero":
        expected[1:] = 0
    assert got == pytest.approx(expected, rel=1e-4)


def test_pf_shares_follow_theory():
    rows = reference_rows("ns3_pf_fairness")
    got = bytes_per_s(ns3_cell({"kind": "pf"}, [float(row["distance_m"]) for row in rows], 2))
    theory = [float(row["theory_share_derived"]) for row in rows]
    assert got / got.sum() == pytest.approx(theory, abs=0.002)


def test_round_robin_takes_turns_across_frames():
    run = ltesim.simulate(flat_cell({"count": 3}, duration_s=0.06, record={"grants": True}), "rr")
    assert run.grants.device.tolist() == [0, 1, 2] * 40


def test_a_device_takes_its_best_blocks_and_stops_when_it_has_enough():
    frame = Frame([[1, 15, 3, 7], [1, 1, 1, 1]], [600, 1000], 1, slots=1, max_power_w=4)
    assert get_scheduler("rr").allocate(frame).owner.tolist() == [[1, 0, 1, 0]]


def test_max_rate_gives_each_block_to_the_strongest():
    frame = Frame([[1, 5, 2], [3, 4, 2]], 1e6, 1, slots=1)
    assert get_scheduler("max-rate").allocate(frame).owner.tolist() == [[1, 0, 0]]


@pytest.mark.parametrize(
    ("name", "advantage", "winner"),
    [
        # Urgencies 5.3 * (20 or 100) / 200 = 0.53 and 2.65. M-LWDF weighs them 1 : 5, and EXP/PF
        # 1 : exp(2.12 / (1 + sqrt(1.59))) = 2.55.
        ("pf", 1.1, 0),
        ("m-lwdf", 4.9, 1),
        ("m-lwdf", 5.1, 0),
        ("exp-pf", 2.5, 1),
        ("exp-pf", 2.6, 0),
    ],
)
def test_delay_outweighs_throughput_exactly_as_each_rule_says(name, advantage, winner):
    queue = [(0, 1e6, 0.9805, 1.1805), (1, 1e6, 0.9005, 1.1005)]
    frame = Frame(
        [[1], [1]], 1e6, 1, slots=1, time_s=1, queue=queue, throughput_bps=[1e5, 1e5 * advantage]
    )
    assert get_scheduler(name).allocate(frame).owner[0, 0] == winner


@pytest.mark.parametrize(
    ("ranks", "message"), [([1.0, np.nan], "NaN for device 1"), ([1, 2, 3], r"shape \(3,\)")]
)
def test_a_bad_rank_is_named(ranks, message):
    class Bad(RankingScheduler):
        def rank(self, frame, slot):
            return ranks

    with pytest.raises(AllocationError, match=message):
        Bad().allocate(Frame(np.ones((2, 4)), 10, 1))
