import numpy as np
import pytest

import ltesim
from ltesim import Allocation, AllocationError, Frame, RankingScheduler, get_scheduler
from tests.cells import flat_cell, reference_rows
from tests.frames import limited_frame, random_frame
from tests.schedulers.ns3 import bytes_per_s, ns3_cell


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


def flat(devices, demand_bits=1e6, subchannels=6, slots=1, **fields):
    """Each block carries 90 bits at equal power, which is 1 W."""
    gain = np.ones((devices, subchannels))
    return Frame(gain, demand_bits, 1, slots, max_power_w=subchannels, **fields)


class ByNumber(RankingScheduler):
    def rank(self, frame, slot):
        return -np.arange(frame.devices)


def owners(scheduler, frame):
    return scheduler.allocate(frame).owner.tolist()


def test_blocks_go_in_the_stations_groups_and_under_its_cap():
    allocation = ByNumber().allocate(flat(2, [10, 1e6], 7, limits=(3, 0.5, np.inf)))
    assert allocation.owner.tolist() == [[0, 0, 0, 1, 1, 1, 1]]
    assert (allocation.power_w == 0.5).all()


def test_a_grant_that_does_not_fit_the_control_channel_makes_way_for_one_that_does():
    frame = flat(3, 180, slots=2, limits=(1, np.inf, 5), grant_elements=[4, 2, 1])
    assert owners(ByNumber(), frame) == [[0, 0, 2, 2, -1, -1], [1, 1, -1, -1, -1, -1]]


def test_two_layers_need_half_the_blocks():
    assert owners(ByNumber(), flat(2, 360, layers=[2, 1])) == [[0, 0, 1, 1, 1, 1]]


@pytest.mark.parametrize(
    ("watts", "elements", "first_slot"),
    [(1, 9, [-1, -1, 1, 1, 2, 2]), (1.5, 9, [-1, -1, 1, 1, 2, -1]), (1, 2, [-1, -1, 1, 1, -1, -1])],
)
def test_a_retransmission_keeps_its_blocks_power_grant_and_device(watts, elements, first_slot):
    again = Allocation(np.full((2, 6), -1), np.zeros((2, 6)))
    again.owner[0, :2], again.power_w[0, :2] = 0, watts
    frame = flat(3, 180, slots=2, limits=(1, np.inf, elements), retransmissions=again)
    first, second = owners(ByNumber(), frame)
    assert (first, second[:2]) == (first_slot, [0, 0])


def test_a_subclass_can_cap_the_devices_of_a_slot():
    class Pairs(ByNumber):
        def most_devices(self, frame, slot):
            return 2

    assert owners(Pairs(), flat(3, 90, 3, slots=2)) == [[0, 1, -1], [2, -1, -1]]


def test_claims_are_served_before_ranks_and_only_up_to_their_bits():
    class Claiming(ByNumber):
        def slot_claims(self, frame, slot):
            yield [0, 1, 2], [0, 90, 180]
            self.given = slot.given_bits.tolist()

        def slot_dealt(self, frame, sent_bits):
            self.sent = sent_bits.tolist()

    scheduler = Claiming()
    assert owners(scheduler, flat(3, [250, 1e6, 1e6])) == [[2, 2, 1, 0, 0, 0]]
    assert (scheduler.given, scheduler.sent) == ([0, 90, 180], [250, 90, 180])


def test_a_cap_on_groups_counts_the_schedulers_own_where_the_stations_are_larger():
    frame = flat(3, subchannels=12, limits=(2, np.inf, 2))  # two grants fit
    assert owners(get_scheduler("rr", split="frequency"), frame) == [[0] * 6 + [1] * 6]


@pytest.mark.parametrize(("priority", "delays_ms"), [(9, [10.5]), (1, [10.5, 11, 11.5])])
def test_a_picture_waits_behind_a_download_of_a_higher_priority(priority, delays_ms):
    class Watching(ByNumber):
        def rank(self, frame, slot):
            seen.append(slot.delay_s[0] * 1000)
            return super().rank(frame, slot)

    flows, seen = {"device": [0, 0], "priority": [5, priority], "bits": [540, 1080]}, []
    queue = [(0, 540, 0.99, 1.2)]
    Watching().allocate(flat(1, 1620, slots=4, time_s=1, queue=queue, flows=flows))
    assert seen == pytest.approx(delays_ms + [0] * (3 - len(delays_ms)))


@pytest.mark.parametrize("name", ["pf", "max-rate"])
def test_a_frame_dealt_in_one_kernel_is_that_which_rank_gives(name):
    kind, rng, asked = type(get_scheduler(name)), np.random.default_rng(5), []

    class Heard(kind):
        def slot_dealt(self, frame, sent_bits):
            asked.append(frame)

    for _ in range(40):
        for frame in (limited_frame(rng), random_frame(rng, sleepers=True)):
            assert np.array_equal(kind().allocate(frame).owner, Heard().allocate(frame).owner)
    assert asked


def test_an_allocation_of_some_devices_serves_for_all_once_its_owners_are_renumbered():
    class Second(ltesim.Scheduler):
        def allocate(self, frame):
            part = Frame(frame.gain[1:], frame.demand_bits[1:], 1.0, noise_w=frame.noise_w)
            allocation = get_scheduler("pf").allocate(part)
            allocation.owner += allocation.owner >= 0
            return allocation

    devices = ltesim.simulate(flat_cell({"count": 2}), Second).devices
    assert (devices.delivered_bits > 0).tolist() == [False, True]
