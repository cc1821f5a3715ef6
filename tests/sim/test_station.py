"""A station's limits, what it makes up for, and the DRX command."""

import numpy as np
import pytest

import ltesim
from tests.cells import constant, fault, flat_cell, stays
from tests.radio.test_harq import trace


class Plain(ltesim.Scheduler):
    """Whole slots for the first device, with no regard for HARQ or limits."""

    def __init__(self, sleep=False):
        self.sleep = sleep

    def allocate(self, frame):
        allocation, left = ltesim.Allocation.empty(frame), frame.demand_bits[0]
        for s in range(frame.listening[0].argmax(), frame.slots * frame.listening[0].any()):
            if left > 0:
                allocation.owner[s], allocation.power_w[s] = (
                    0,
                    frame.max_power_w / frame.subchannels,
                )
                left -= frame.block_bits[0].sum()
        allocation.sleep[0] = self.sleep
        self.log(resent=(frame.retransmissions.owner == 0).sum())
        return allocation


@pytest.mark.parametrize(("scheduler", "frame_ms"), [("pf", 20), ("pf", 1), (Plain, 20)])
def test_a_lone_drx_device_never_falls_asleep_with_data_queued(scheduler, frame_ms):
    scenario = fault("drx-asleep-with-queue", {"cell.frame_ms": frame_ms})
    for seed in range(1, 11 if frame_ms == 20 else 4):
        assert ltesim.simulate(scenario, scheduler, seed=seed).summary["dropped_bits"] == 0


def test_displaced_data_goes_out_in_the_same_frame_and_retransmissions_are_foretold(tmp_path):
    # 10 subframes are planned from 20 ms. All fail, so subframes 8 to 15 go to retransmissions.
    channel = trace(tmp_path, (0, 25), (0.02, 14), (0.04, 25))
    group = {"snr_trace": channel, "traffic": constant(10 * 36_696 / 20)}
    scenario = flat_cell(group, link={"cqi_delay_ms": 20}, duration_s=0.06, record={"grants": True})
    run = ltesim.simulate(scenario, Plain)
    second = run.grants[run.grants.frame == 1]
    assert second.slot[second.transmission == 1].tolist() == [*range(8), 16, 17]
    assert run.log.value.tolist() == [0, 0, 2 * 49]  # 49 blocks carry as much as 50


def awake(run):
    return [stay for stay in stays(run) if stay[0] != "sleep"]


def test_the_drx_command_sends_a_device_to_sleep_after_its_last_block():
    wake = {"long_cycle_ms": 80, "on_duration_ms": 10, "inactivity_ms": 30, "offset_ms": 5}
    group = {"snr_db": 40, "traffic": constant(60, interval_ms=1000), "wake": wake}
    scenario = flat_cell(group, link="lte", duration_s=0.1)
    assert awake(ltesim.simulate(scenario, Plain(True))) == [("receive", 5, 7), ("listen", 85, 95)]
    assert awake(ltesim.simulate(scenario, Plain(False)))[1] == ("listen", 7, 37)


def test_a_command_that_fails_acts_only_once_it_is_decoded(tmp_path):
    wake = {"long_cycle_ms": 100, "inactivity_ms": 30, "offset_ms": 0, "on_duration_ms": 1}
    channel = trace(tmp_path, (0, 25), (0.1, 14))
    group = {"snr_trace": channel, "traffic": constant(360, interval_ms=100), "wake": wake}
    run = ltesim.simulate(flat_cell(group, link={"cqi_delay_ms": 20}), Plain(True))
    assert awake(run)[1:] == [("receive", 100, 101), ("listen", 101, 108), ("receive", 108, 109)]


class Spread(ltesim.Scheduler):
    """A block for each device, and all the power that is left on the first."""

    def allocate(self, frame):
        allocation = ltesim.Allocation.empty(frame)
        allocation.owner[:, :45] = np.arange(45)
        allocation.power_w[:, :45] = 0.1
        allocation.power_w[:, 0] = 15
        return allocation


def test_the_station_trims_a_scheduler_that_passes_its_limits_and_says_how_often():
    link = {"typical": True, "antennas": "1x1", "control": {"symbols": 1}}  # room for 4 grants
    scenario = flat_cell({"count": 45, "snr_db": 30}, link=link, record={"grants": True})
    run = ltesim.simulate(scenario, Spread)
    assert run.grants.groupby("start_s").size().max() == 4
    assert set(run.grants.blocks) == {3}
    assert (run.grants.power_w / run.grants.blocks).max() == pytest.approx(0.4 * 10**0.3)
    assert run.notes[0].startswith("41 of the devices had data but were never sent any")
    assert run.notes[1:] == [
        "Spread split a block group in 200 slots and passed the cap on a block's power in 200 "
        "slots and overfilled the control channel in 200 slots. The station trimmed those "
        "allocations; see frame.limits."
    ]


def test_typical_fills_in_keys_that_others_can_still_change():
    settings = {"cell.link.typical": True, "cell.link.antennas": "1x2"}
    link = ltesim.load_scenario("moving", settings).cell.link
    assert (link.antennas, link.cqi_delay_ms, link.control.kind) == ("1x2", 6, "pdcch")
    again = ltesim.load_scenario("moving", settings).changed({"cell.link.typical": False})
    assert again.cell.link.reports.kind == "exact"
