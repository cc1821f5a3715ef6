"""Hand-worked cases. A block of gain 1, 3 or 15 carries 90, 180 or 360 bits in 0.5 ms."""

import numpy as np
import pytest

import ltesim
from ltesim import Frame, evaluate, get_scheduler


def frame_of(gain, demand=1e6, blocks=4, slots=1, pictures=(), **fields):
    """At 1 s. A picture is (device, bits, age in ms, budget in ms)."""
    gain = np.array(gain, float)
    gain = gain if gain.ndim == 2 else gain[:, None].repeat(blocks, axis=1)
    queue = [
        (n, bits, 1 - age / 1e3, 1 + (budget - age) / 1e3) for n, bits, age, budget in pictures
    ]
    fields = {"throughput_bps": 1e5, "max_power_w": gain.shape[1]} | fields
    return Frame(gain, demand, 1, slots, time_s=1, queue=queue, **fields)


def flows(guaranteed_bps):
    return {"device": range(len(guaranteed_bps)), "guaranteed_bps": guaranteed_bps, "bits": 1e6}


def blocks(name, frame, **options):
    owner = get_scheduler(name, **options).allocate(frame).owner
    return np.bincount(owner[owner >= 0], minlength=frame.devices).tolist()


CASES = {
    # The weak device's deadline is 10 ms away, the other's 50 ms, though that has waited longer.
    "edf": (
        frame_of([15, 1], [1440, 270], pictures=[(0, 1440, 150, 200), (1, 270, 10, 20)]),
        {},
        [1, 3],
    ),
    # It has had less, and its channel does not count.
    "bet": (frame_of([15, 1], throughput_bps=[1e5, 9e4]), {}, [0, 4]),
    # The averages rise alike with 360 bits each: one block of the strong, four of the weak.
    "bet in frequency": (frame_of([15, 1], blocks=5), {"split": "frequency"}, [1, 4]),
    # The weak device's second block is 180 / 135 of its mean; the other's channel is flat.
    "tta": (frame_of([[15, 15], [1, 3]]), {}, [1, 1]),
    # Only devices 2 and 3 are under their targets, so they are the half that is picked. They
    # weigh 2 and 3, and 2 x 180 > 3 x 90 only on the first block.
    "pss": (
        frame_of([[15, 15], [15, 15], [3, 1], [1, 1]], flows=flows([0, 0, 2e5, 3e5])),
        {},
        [0, 0, 1, 1],
    ),
    # Delays of 10 and 15 ms, and a target of 3 times the throughput: 10 x 360 < 15 x 3 x 90.
    "cqa": (
        frame_of(
            [15, 1], pictures=[(0, 1e6, 9.5, 200), (1, 1e6, 14.5, 200)], flows=flows([0, 3e5])
        ),
        {},
        [0, 4],
    ),
    # 45 x 360 > 55 x 90, but only the second is in the class from 50 ms on.
    "cqa by class": (
        frame_of([15, 1], pictures=[(0, 1e6, 44.5, 200), (1, 1e6, 54.5, 200)]),
        {"class_ms": 50},
        [0, 4],
    ),
    # 360 kbit/s is 180 bits of tokens a slot, and the bank has no more. The rest goes by pf.
    "tbfq": (frame_of([15, 1], flows=flows([0, 36e4])), {}, [2, 2]),
    # The idle device's tokens are in the bank too, and can be borrowed up to the debt limit.
    "tbfq on loan": (
        frame_of([15, 1, 1], [1e6, 1e6, 0], flows=flows([0, 36e4, 72e4])),
        {"debt_bytes": 90 / 8},
        [1, 3, 0],
    ),
    # A turn of 720 bits is 2 blocks of the strong and 8 of the weak; 24 blocks are 2.4 rounds.
    "drr": (frame_of([15, 1], slots=6), {"quantum_bytes": 90}, [6, 18]),
    # Each period's arrivals are held back by a half, a quarter, ... up to n = M = 3. The queue of
    # 3 x 48,000 bits less 24,000 and 12,000 leaves 108,000, which is 1,200 blocks of 2,000.
    "fls": (
        frame_of(
            [2**40, 1],
            [1e9, 144_000],
            blocks=100,
            slots=20,
            pictures=[(1, 48_000, age, 40) for age in (25, 15, 5)],
        ),
        {},
        [800, 1200],
    ),
    # The call's guarantee, then the video above the default priority, then the download.
    "qos": (
        frame_of(
            [15, 3, 1],
            [1e9, 180, 180],
            pictures=[(2, 180, 0, 100), (1, 180, 0, 300)],
            flows={
                "device": [0, 1, 2],
                "priority": [9, 6, 2],
                "guaranteed_bps": [0, 0, 1e4],
                "bits": [1e9, 180, 180],
            },
        ),
        {},
        [1, 1, 2],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_policy_gives_the_hand_worked_blocks_and_pf_does_not(case):
    frame, options, expected = CASES[case]
    assert blocks(case.split()[0], frame, **options) == expected != blocks("pf", frame)


@pytest.mark.parametrize(
    ("name", "ratio"),
    [
        ("exp-rule", 6.875),  # exp(6 x (0.5 - 0.1) / (1 + sqrt(0.06)))
        ("log-rule", 2.725),  # ln(1.1 + 2.5) / ln(1.1 + 0.5)
    ],
)
def test_the_delay_rules_outweigh_throughput_exactly_as_they_say(name, ratio):
    pictures = [(0, 1e6, 19.5, 200), (1, 1e6, 99.5, 200)]
    for advantage, expected in ((0.995 * ratio, [0, 4]), (1.005 * ratio, [4, 0])):
        frame = frame_of([1, 1], pictures=pictures, throughput_bps=[1e5, 1e5 * advantage])
        assert (blocks(name, frame), blocks("pf", frame)) == (expected, [4, 0])


@pytest.mark.parametrize("name", ["pss", "cqa"])
def test_the_channel_metric_gives_each_device_its_own_best_blocks(name):
    frame = frame_of([[15, 255], [3, 1], [0, 1e-9], [0, 1e-9]], [1e6, 1e6, 0, 0])
    if name == "pss":  # half of the ready devices are picked
        frame = frame_of([[15, 255], [3, 1], [1e-3] * 2, [1e-3] * 2])
    assert get_scheduler(name, metric="channel").allocate(frame).owner.tolist() == [[1, 0]]


def test_drr_gives_no_turns_for_the_time_in_which_a_device_slept():
    listening = np.arange(20) >= [[0], [10]]
    frame = frame_of([1, 1], slots=20, listening=listening)
    assert blocks("drr", frame, quantum_bytes=180 / 8) == [60, 20]


@pytest.mark.parametrize("name", ["edf", "fls", "qos"])
def test_a_call_does_not_carry_its_devices_download_ahead_of_others(name):
    rows = {"device": [0, 1, 1], "priority": [9, 2, 9], "bits": [1e9, 90, 1e9]}
    frame = frame_of([15, 1], [1e9, 1e9 + 90], pictures=[(1, 90, 50, 100)], flows=rows)
    assert blocks(name, frame) == [3, 1]


@pytest.mark.parametrize("name", ["edf", "fls", "qos"])
def test_a_picture_behind_a_full_buffer_claims_nothing(name):
    rows = {"device": [0, 1, 1], "priority": [9, 10, 9], "bits": [1e9, 90, 1e9]}
    frame = frame_of([15, 1], [1e9, 1e9 + 90], pictures=[(1, 90, 50, 100)], flows=rows)
    assert blocks(name, frame) == [4, 0]


def test_qos_gives_a_download_its_guarantee_and_no_priority_beyond_it():
    rows = {"device": [0, 1], "priority": [9, 5], "guaranteed_bps": [0, 18e4], "bits": 1e9}
    frame = frame_of([2**40, 1], 1e9, slots=10, flows=rows)
    outcome = evaluate(frame, get_scheduler("qos", burst_ms=1).allocate(frame))
    assert outcome.bits[1] == pytest.approx(180 + 9 * 90, abs=90)  # saved up, and earned since


@pytest.mark.parametrize(("name", "kept"), [("qos", True), ("pf", False)])
def test_calls_keep_their_delay_budget_in_the_qos_scenario_only_under_qos(name, kept):
    run = ltesim.simulate(ltesim.load_scenario("qos", {"duration_s": 2}), name)
    calls = run.pictures[run.pictures.flow.isin(run.flows.flow[run.flows.qci == 1])]
    assert len(calls) > 1000
    assert ((calls.status == "late").mean() < 0.01) == kept
