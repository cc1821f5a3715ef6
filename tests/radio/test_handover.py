import math

import numpy as np
import pytest

from ltesim.radio.handover import FAILED, SETS, USUAL, Attachment, Filter, Handover, Rules, Trigger
from ltesim.radio.sites.coverage import outdoors
from tests.networks import NS3, at, deployed, rows


def drive(link, radio, end_ms, cycle_ms=40, sample_ms=40):
    """What a device's process does. `radio(now, cell)` is every cell's RSRP, and that one's SINR.

    The device is awake once in each cycle, and all the time while its link is `alert`.
    """
    ended, now = [], 0
    while True:
        step_ms = sample_ms if link.alert else cycle_ms
        next_ms = (now // step_ms + 1) * step_ms
        if (now := min(next_ms, link.due_ms)) > end_ms:  # a process waits here
            return [one for one in ended if one]
        if now == next_ms:
            ended.append(link.sample(now, *radio(now, link.cell)))
        while link.due_ms <= now:
            ended.append(link.expire(now, *radio(now, link.cell)))
        # Here the queues follow `link.cell`, and nothing is received while `link.interrupted`.


def two_cells(lead_db, sinr_db=None):
    """Cell 1 is `lead_db(now)` above cell 0, and they are each other's only interference."""

    def radio(now, cell):
        lead = lead_db(now)
        return [-80, -80 + lead], sinr_db(now, cell) if sinr_db else lead if cell else -lead

    return radio


def friis_dbm(distance_m):
    return -20 * np.log10(4 * np.pi * np.maximum(distance_m, 1) * 2120e6 / 299_792_458)


@pytest.fixture(scope="module")
def line():
    """A device passes four cells at 150 m/s. A sample is of the subframe that has just ended."""
    deployment = deployed(
        NS3,
        network={"sites": [{"x_m": x, "max_power_w": 0.1} for x in (1000, 2000, 3000, 4000)]},
        devices=[at([0, 0], mobility={"kind": "linear", "speed_kmh": 540, "heading_deg": 0})],
    )
    territory, places = deployment.territory, deployment.places(np.arange(27_001) / 1000)
    coupling_db = territory.coverage.at(outdoors(places[:, 0], 4))[0]
    rsrp_dbm = territory.rsrp_dbm(territory.gain(coupling_db)).tolist()
    return lambda now, cell: (rsrp_dbm[now - 1], 0)


@pytest.mark.parametrize(("sample_ms", "early"), [(1, 0), (40, 3)])
def test_ns3s_handover_times_on_a_line_come_out(line, sample_ms, early):
    """ns-3 samples every subframe. Sparser ones lie later in a period, which tips close calls."""
    expected, ended = rows("ns3_a3_line"), []
    for row in expected[::3]:
        rules = Rules(float(row["hysteresis_db"]), 0, int(row["ttt_ms"]), int(row["filter_k"]))
        link = Attachment(rules._replace(preparation_ms=0, execution_ms=0), [0] * 4, 0)
        ended += drive(link, line, 27_000, sample_ms, sample_ms)
    assert [(one.source + 1, one.target + 1, one.outcome) for one in ended] == [
        (int(row["from_cell"]), int(row["to_cell"]), "done") for row in expected
    ]
    times_ms = np.rint([1000 * float(row["time_s_measured"]) for row in expected])
    assert sorted(times_ms - [one.time_ms for one in ended]) == [0] * (27 - early) + [200] * early


@pytest.mark.parametrize("row", rows("ns3_a3_reports"))
def test_a3_enters_when_ns3_sends_the_first_of_a_run_of_reports(row):
    jumps_ms = [301, 401, 601, 801, 1001, 1201, 1401, 1601, 1801, 2001]
    x_m = np.array([50, 550, 50, 550, 50, 250, 350, 550, 350, 250, 50])
    x_m = x_m[np.searchsorted(jumps_ms, np.arange(2201), side="right")]
    rsrp_dbm = friis_dbm(np.c_[x_m, 600 - x_m]).tolist()
    margin_db = float(row["offset_db"]) + float(row["hysteresis_db"])
    smooth, a3, entered = Filter(0, 200), Trigger(margin_db, int(row["ttt_ms"]), [0, 0]), []
    reporting = False
    for now in range(1, 2201):
        if smooth.add(now, rsrp_dbm[now - 1]):  # of the subframe that has just ended
            a3.test(now, smooth.rsrp_dbm, 0)
        if a3.due_ms <= now and not reporting:
            entered.append(now)
        reporting = a3.due_ms <= now
    times = [int(ms) for ms in row["report_times_ms"].split()]
    firsts = [ms for ms in times if ms - 240 not in times]  # the others repeat them
    assert entered == (firsts[::2] if int(row["report_on_leave"]) else firsts)


def test_the_presets_are_the_five_sets_of_tr_36839():
    assert {
        n: (x.time_to_trigger_ms, x.offset_db, x.filter_k, x.period_ms) for n, x in SETS.items()
    } == {int(row.pop("set")): tuple(map(int, row.values())) for row in rows("tr36839_sets")}


@pytest.mark.parametrize("every_ms", [40, 200, 400, 800])
def test_the_filter_forgets_as_quickly_however_seldom_it_is_fed(every_ms):
    smooth = Filter(4, 200)
    for now in range(every_ms, 2401, every_ms):
        smooth.add(now, [-80 if now <= 1600 else -96])
    assert smooth.rsrp_dbm == pytest.approx([-95])  # halved four times


def test_a_handover_waits_for_the_trigger_is_prepared_and_then_interrupts():
    link, radio = Attachment(SETS[4], [0, 0], 0), two_cells(lambda now: 5 if now > 1000 else -5)
    assert drive(link, radio, 5000) == [Handover(1200 + 80 + 50, 0, 1, "done", 40)]
    link = Attachment(SETS[4], [0, 0], 0)
    assert drive(link, radio, 1369) == []
    assert link.interrupted


def test_a_lead_shorter_than_the_time_to_trigger_moves_nobody():
    radio = two_cells(lambda now: 5 if 1000 < now <= 1400 else -5)
    assert drive(Attachment(Rules(0, 0, 480, 0), [0, 0], 0), radio, 5000) == []


def test_each_neighbour_has_its_own_time_to_trigger():
    a3 = Trigger(0, 480, [0, 0, 0])
    a3.test(200, [0, 1, -1], 0)
    a3.test(400, [0, 1, 9], 0)
    assert (a3.due_ms, a3.target) == (680, 1)
    a3.test(600, [0, -1, 9], 0)
    assert (a3.due_ms, a3.target) == (880, 2)


@pytest.mark.parametrize(("bias_db", "cell"), [(0, 0), (4.9, 0), (5.1, 1)])
def test_a_bias_draws_a_device_to_a_weaker_cell(bias_db, cell):
    drive(link := Attachment(USUAL, [0, bias_db], 0), two_cells(lambda now: -2), 5000)
    assert link.cell == cell


@pytest.mark.parametrize(("back_ms", "ping_pong"), [(2000, True), (2200, False)])
def test_a_return_within_a_second_is_a_ping_pong(back_ms, ping_pong):
    radio = two_cells(lambda now: 5 if 1000 < now <= back_ms else -5)
    ended = drive(Attachment(SETS[4], [0, 0], 0), radio, 5000)
    assert [(one.target, one.ping_pong) for one in ended] == [(1, False), (0, ping_pong)]


@pytest.mark.parametrize(
    ("wait_ms", "sinr_db", "expected"),
    [
        (480, lambda now, cell: -9 if cell == 0 and now > 1000 else 5, (1730, "command-lost", 200)),
        (2560, lambda now, cell: -30 if cell == 0 and now > 1000 else 5, (2200, "too-late", 200)),
        (480, lambda now, cell: -9 if cell == 1 and now < 1800 else 5, (1730, "target-weak", 240)),
    ],
)
def test_a_handover_fails_in_three_ways(wait_ms, sinr_db, expected):
    radio = two_cells(lambda now: 5 if now > 1000 else -5, sinr_db)
    (one,) = drive(link := Attachment(Rules(0, 0, wait_ms, 0), [0, 0], 0), radio, 5000)
    assert (one.time_ms, one.outcome, one.interruption_ms) == expected
    assert (one.source, one.target, link.cell, link.interrupted) == (0, 1, 1, False)


@pytest.mark.parametrize(
    ("then_db", "expected"), [(-5, []), (-7, [Handover(2200, 0, 0, "link-lost", 200)])]
)
def test_only_a_sinr_over_qin_stops_t310(then_db, expected):
    def sinr_db(now, cell):
        return 5 if now <= 1000 else -20 if now < 1800 else then_db

    radio = two_cells(lambda now: -20, sinr_db)
    assert drive(Attachment(USUAL, [0, 0], 0), radio, 5000) == expected


def test_long_drx_cycles_cost_handovers():
    def failures(cycle_ms):
        """The neighbour gains 5 dB a second, and draws level at any phase of the cycle."""
        radios = [two_cells(lambda now, t=t: (now - t) / 200) for t in range(1000, 3560, 128)]
        runs = [drive(Attachment(SETS[3], [0, 0], 0), one, 9000, cycle_ms) for one in radios]
        return sum(run[0].outcome in FAILED for run in runs)

    assert 0 == failures(40) == failures(320) < failures(1280) < failures(2560)


def test_an_idle_device_reselects_at_a_paging_occasion_once_a_cell_has_led_for_a_second():
    link = Attachment(USUAL, [0, 0], 0)
    link.release()
    radio = two_cells(lambda now: 30 if now > 3000 else 1.9)
    assert drive(link, radio, 9000, 640) == [Handover(4480, 0, 1, "reselected", 0)]
    assert link.due_ms == math.inf
