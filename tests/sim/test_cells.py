"""Runs of many cells."""

import numpy as np
import pandas as pd
import pytest

import ltesim
from tests.cells import constant, stays
from tests.networks import NS3, at, rows
from tests.sim.test_invariants import assert_same, check_invariants, random_scenario, stepping

LINK = {"kind": "lte", "cqi_rule": "gap", "harq": False}


def pair(serving_m, other_m, link=LINK, other="full-buffer", reuse=1, **top):
    """ns-3's two cells, each with a device that is as far from the other."""
    sites = [{"x_m": 0.0}, {"x_m": other_m, "y_m": serving_m}]
    places = [[0, serving_m], [other_m, 0]]
    groups = [
        {"count": 1, "traffic": traffic, "place": {"kind": "point", "at_m": place, "cell": cell}}
        for cell, (place, traffic) in enumerate(zip(places, ("full-buffer", other), strict=True))
    ]
    return {
        "duration_s": 0.06,
        "cell": NS3["cell"] | {"link": link},
        "channel": NS3["channel"] | {"fading": "none"},
        "network": {"sites": sites, "reuse": reuse},
        "devices": groups,
        "record": {"grants": True, "frames": [2]},
    } | top


def known_sinr_db(run, cell=0):
    frame, _ = run.capture(2, cell)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(frame.gain[0] * frame.max_power_w / frame.subchannels / frame.noise_w)


@pytest.mark.parametrize("row", rows("ns3_interference"))
def test_ns3s_sinr_and_mcs_come_out_of_what_the_other_cell_sends(row):
    run = ltesim.simulate(pair(float(row["serving_m"]), float(row["interferer_m"])), "rr")
    for cell in (0, 1):
        assert known_sinr_db(run, cell) == pytest.approx(float(row["sinr_db"]), abs=0.01)
    assert set(run.grants.mcs[run.grants.frame == 2]) == {int(row["mcs"])}


@pytest.mark.parametrize("row", rows("ns3_frequency_reuse"))
def test_ns3s_sinrs_under_frequency_reuse_come_out(row):
    shared = "0-11, " if row["scheme"] == "strict" else ""
    reuse = [shared + row["private_blocks_a"], shared + row["private_blocks_b"]]
    scenario = pair(float(row["serving_m"]), float(row["interferer_m"]), "shannon", reuse=reuse)
    sinr_db = known_sinr_db(ltesim.simulate(scenario, "rr"))
    expected = [float(row["private_blocks_sinr_db"])] * (6 if shared else 12)
    expected = [float(row["shared_blocks_sinr_db"] or 0)] * 12 * bool(shared) + expected
    assert sinr_db[np.isfinite(sinr_db)] == pytest.approx(expected, abs=0.01)


def test_only_the_slots_in_which_a_neighbour_sends_are_interfered_with():
    burst = constant(1000 * 0.9, deadline_ms=20)  # a few slots at each frame's start
    run = ltesim.simulate(pair(50, 50, "shannon", burst), "rr")
    frame = run.grants[run.grants.frame == 2]
    ours, theirs = (frame[frame.cell == cell].set_index("slot") for cell in (0, 1))
    whole = theirs.index[theirs.blocks == 25]
    assert ours.bits[whole].tolist() == pytest.approx([25 * 90] * len(whole), rel=1e-4)  # 0 dB
    assert ours.bits[39] == pytest.approx(25 * 90 * np.log2(1 + 10**5.552), rel=1e-3)
    assert len(whole) > 0
    assert known_sinr_db(run) == pytest.approx(55.52, abs=0.01)  # the past was quiet


@pytest.mark.parametrize("link", ["shannon", "lte"])
def test_a_network_of_one_cell_gives_the_single_cells_results(link):
    scenario = random_scenario(np.random.default_rng(3), link, "drx")
    alone = ltesim.simulate(scenario, "pf")
    network = ltesim.simulate(scenario | {"network": {"sites": [{"x_m": 0.0}]}}, "pf")
    assert network.summary == alone.summary
    for table in ("states", "frames", "pictures", "grants"):
        pd.testing.assert_frame_equal(getattr(network, table), getattr(alone, table))


def line(seconds, handover, **group):
    """ns-3's device, which passes four cells at 150 m/s."""
    moves = {"kind": "linear", "speed_kmh": 540, "heading_deg": 0}
    return {
        "duration_s": seconds,
        "cell": NS3["cell"] | {"link": "lte"},
        "channel": NS3["channel"] | {"fading": "none"},
        "network": {
            "sites": [{"x_m": x, "max_power_w": 0.1} for x in (1000, 2000, 3000, 4000)],
            "handover": handover,
        },
        "devices": [at([0, 0], mobility=moves, traffic="none") | group],
    }


def test_ns3s_handover_times_come_out_of_a_run():
    table = pd.DataFrame(rows("ns3_a3_line")).astype(float)
    for (hysteresis, wait, k), expected in table.groupby(["hysteresis_db", "ttt_ms", "filter_k"]):
        settings = {
            "hysteresis_db": hysteresis,
            "time_to_trigger_ms": int(wait),
            "filter_k": int(k),
        }
        settings |= {"sample_ms": 10, "preparation_ms": 0}
        found = ltesim.simulate(line(27, settings), "pf").handovers
        assert (found.target + 1).tolist() == expected.to_cell.tolist()
        assert found.time_s.tolist() == pytest.approx(expected.time_s_measured.tolist())


def test_a_handover_interrupts_service_and_forwards_the_queue():
    run = ltesim.simulate(line(12, {}, traffic=constant(100)) | {"record": {"grants": True}}, "pf")
    (handover,) = run.handovers.itertuples()
    ((start, end),) = [stay[1:] for stay in stays(run) if stay[0] == "handover"]
    assert (start, end - start) == pytest.approx((handover.time_s * 1000, 40))
    assert (run.grants.cell == (run.grants.start_s * 1000 >= end)).all()
    assert (run.summary["dropped_bits"], run.summary["handovers"]) == (0, 1)
    assert 20 < run.pictures.delay_ms.max() <= 41


def test_a_sleeping_device_hands_over_later_and_an_idle_one_reselects():
    def events(wake):
        return ltesim.simulate(line(15, {}, wake=wake), "pf").handovers

    awake, asleep = events("always-on"), events({"long_cycle_ms": 2560, "offset_ms": 0})
    assert asleep.time_s[0] > awake.time_s[0] + 1
    assert events({"operator": "verizon"}).outcome.tolist() == ["reselected"]


def busy_network(rng, link):
    scenario = random_scenario(rng, link, "drx", int(rng.choice([5, 20])))
    for group in scenario["devices"]:
        del group["snr_db"]
        group |= {
            "place": "even",
            "mobility": {"kind": "linear", "speed_kmh": 350},
            "leave_s": [0.9, 9],
        }
    handover = {"preset": 5, "period_ms": 40, "t310_ms": 100, "reestablishment_ms": 60}
    network = {"rings": 0, "site_distance_m": 150, "handover": handover}
    channel = scenario["channel"] | {"budget": "physical", "path_loss": "macro"}
    return scenario | {"duration_s": 1.5, "network": network, "channel": channel}


@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("name", ["pf", "ea", "ea-burst", "m-lwdf"])
def test_the_invariants_hold_across_handovers(name, link):
    scenario = busy_network(np.random.default_rng([len(name), len(link)]), link)
    run = ltesim.simulate(scenario, name)
    assert run.summary["handovers"] > 3
    check_invariants(run)
    assert_same(run, ltesim.simulate(scenario, stepping(name)))
    assert run.cells.supply_energy_j.sum() == pytest.approx(run.frames.supply_energy_j.sum())


def test_each_cell_has_its_own_scheduler_whose_devices_keep_their_places():
    class Counting(type(ltesim.get_scheduler("pf"))):
        calls, numbers = 0, None

        def feedback(self, feedback):
            self.numbers = self.numbers or feedback.frame.numbers.tolist()
            assert feedback.frame.numbers.tolist() == self.numbers
            self.calls += 1
            self.log(calls=self.calls, bits=feedback.delivered_bits.sum())

    run = ltesim.simulate(busy_network(np.random.default_rng(1), "lte"), Counting)
    calls, bits = (run.log[run.log.name == name] for name in ("calls", "bits"))
    assert calls.groupby("cell").value.max().tolist() == [len(run.frames)] * 3
    assert bits.value.sum() == pytest.approx(run.summary["delivered_bits"], rel=0.01)


def test_a_fault_names_its_cell():
    class Picky(ltesim.Scheduler):
        def allocate(self, frame):
            return ltesim.Allocation.empty(frame) if frame.numbers[0] == 0 else None

    with pytest.raises(ltesim.SchedulerError, match=r"^Cell 1: Picky, frame 0"):
        ltesim.simulate(pair(50, 50), Picky)


def passing(x_m, traffic, wake, handover, seed=1):
    """A phone at 120 km/h between two sites that are 200 m apart."""
    device = {
        "count": 1,
        "place": {"kind": "point", "at_m": [x_m, 10]},
        "mobility": {"kind": "linear", "speed_kmh": 120, "heading_deg": 0},
        "wake": {"operator": "verizon"} | wake,
        "traffic": traffic,
    }
    scenario = {
        "duration_s": 3,
        "channel": {"shadowing_db": 0, "fading": "none"},
        "cell": {"link": "lte", "subchannels": 6},
        "network": {"sites": [{"x_m": 0}, {"x_m": 200}], "handover": handover},
        "devices": [device],
    }
    return ltesim.simulate(scenario, "pf", seed=seed)


def test_a_device_that_woke_by_itself_measures_without_waiting_for_its_paging():
    files = {"kind": "ftp", "model": 2, "reading_s": 0.2, "file_mbyte": 100}
    often, seldom = (passing(90, files, {"paging_cycle_ms": ms}, {}, 2) for ms in (32, 2560))
    assert seldom.handovers.time_s[0] == pytest.approx(often.handovers.time_s[0], abs=0.21)
    assert type(seldom.summary["ping_pongs"]) is int


def test_a_change_of_cell_does_not_cut_a_promotion_short():
    run = passing(99, "stream", {}, {"preset": 5, "period_ms": 40})
    promotion = run.states[run.states.state == "promotion"].iloc[0]
    assert len(run.handovers)
    assert promotion.end_s - promotion.start_s == pytest.approx(0.265)
