"""Idle mode, and the phones that were measured in it."""

import numpy as np
import pytest

import ltesim
from tests.cells import constant, reference_rows, stays
from tests.phones import packets, phone, probes

TIMERS = {"idle_after_ms": 1000, "promotion_ms": 200, "paging_cycle_ms": 640}


def starts(run, state):
    return [start for name, start, _ in stays(run) if name == state]


def test_data_waits_for_paging_and_a_promotion_and_silence_ends_in_idle(tmp_path):
    run = ltesim.simulate(phone(packets(tmp_path, [0.7]), "verizon", 4, wake=TIMERS), "rr")
    first_paging = next(start for start in starts(run, "paging") if start > 0)
    paged = first_paging + 640 * np.ceil((700 - first_paging) / 640)
    sent = paged + 200
    assert ("promotion", paged, paged + 200) in stays(run)
    assert starts(run, "receive") == [sent]
    connected = [stay for stay in stays(run) if stay[0] not in ("idle", "paging")]
    assert connected[-1][2] == sent + 1 + 1000


def test_an_idle_phone_draws_huangs_31_mw():
    run = ltesim.simulate(phone("none", "huang2012", 12.8))
    assert run.summary["mean_power_mw"] == pytest.approx(31.1, abs=0.2)


@pytest.mark.parametrize(
    ("profile", "wake", "joules"),
    [
        ("huang2012", {}, 12.76),
        ("aro-lte", {"on_duration_ms": 2, "idle_after_ms": 10_120}, 11.367),
    ],
)
def test_one_packet_from_idle_costs_what_was_published(profile, wake, joules, tmp_path):
    scenario = phone(packets(tmp_path, [0.1]), "huang2012", 15, profile, wake=wake)
    states = ltesim.simulate(scenario, "rr").states
    connected = states[~states.state.isin(["idle", "paging"])]
    assert connected.energy_j.sum() == pytest.approx(joules, rel=0.005)


def test_the_2021_phones_tail_under_verizons_timers_has_the_measured_mean(tmp_path):
    states = ltesim.simulate(phone(packets(tmp_path, [0]), "verizon", 13, "narayanan2021")).states
    tail = states[states.state.isin(["listen", "sleep"])]
    assert tail.energy_j.sum() / (tail.end_s - tail.start_s).sum() == pytest.approx(0.178, rel=0.02)


@pytest.mark.parametrize(
    ("profile", "beta", "alpha"), [("aro-lte", 1200, 51.97), ("narayanan2021", 936.1, 13.38)]
)
def test_power_rises_with_the_data_rate(profile, beta, alpha):
    scenario = phone(constant(10_000), "verizon", 1, profile).changed({"devices.wake": "always-on"})
    run = ltesim.simulate(scenario, "rr")
    assert run.summary["mean_power_mw"] == pytest.approx(beta + 10 * alpha)


def test_probes_after_a_silence_wait_as_long_as_verizons_did(tmp_path):
    connected = probes(tmp_path, "verizon", np.linspace(0.5, 9.8, 6), phones=30)
    idle = probes(tmp_path, "verizon", np.linspace(10.5, 19.9, 6), phones=60)
    assert connected.mean() == pytest.approx(221 - 65, rel=0.15)
    assert idle.mean() == pytest.approx(963 - 65, rel=0.1)


@pytest.mark.parametrize("period_s", [4, 20, 60])
def test_bursts_save_huangs_phone_what_the_arithmetic_says(period_s):
    def power_mw(interval_ms, duration_s):
        """Of 2 Mbit/s through a bottleneck of 20, over whole periods once the first is past."""
        traffic = constant(2000, interval_ms=interval_ms, deadline_ms=60_000)
        scenario = phone(traffic, "huang2012", 2 * duration_s, snr_db=11.6)  # 19.8 Mbit/s
        run = ltesim.simulate(scenario, "rr")
        return ltesim.analysis.totals(run, start_s=duration_s).mean_power_mw[0]

    rows = reference_rows("burst_streaming_computed")
    saving = {r["burst_period_s"]: float(r["saving_percent"]) for r in rows[:7]}[str(period_s)]
    ours = 100 * (1 - power_mw(period_s * 1000, period_s) / power_mw(20, 4))
    assert ours == pytest.approx(saving, abs=5)


def test_a_request_wakes_an_idle_phone_without_paging():
    stream = {"kind": "stream", "ladder_kbps": [100], "variation": 0.0}
    scenario = phone(stream, "verizon", 1, path={"latency_ms": 30}, join_s=0.1)
    run = ltesim.simulate(scenario, "rr")
    assert stays(run)[:3] == [("off", 0, 100), ("promotion", 100, 365), ("listen", 365, 400)]
    assert run.summary["startup_s"] == pytest.approx(0.311)  # 400 kbit take 11 subframes


class Releasing(type(ltesim.get_scheduler("rr"))):
    def allocate(self, frame):
        allocation = super().allocate(frame)
        allocation.release = frame.demand_bits > 0
        return allocation


def test_a_scheduler_can_release_a_phone_once_its_queue_is_empty(tmp_path):
    scenario = phone(packets(tmp_path, [0], 400_000), "verizon", 3)  # 88 subframes
    run = ltesim.simulate(scenario, Releasing)
    (last,) = run.pictures.delivered_s.tail(1) * 1000
    connected = [stay for stay in stays(run) if stay[0] not in ("idle", "paging")]
    assert run.summary["delivered_share"] == 1
    assert last < connected[-1][2] <= last + 21


def test_a_player_that_asks_again_at_once_is_not_released():
    stream = {"kind": "stream", "ladder_kbps": [500], "buffer_s": 40, "refill_s": 10}
    run = ltesim.simulate(phone(stream, "verizon", 20), Releasing)
    assert starts(run, "promotion") == [0]
    assert run.states.state.iloc[-1] in ("idle", "paging")
    assert run.states[run.states.state == "idle"].start_s.min() < 2


def test_an_operator_fills_in_keys_that_others_can_still_change():
    settings = {"devices.wake.operator": "t-mobile", "devices.wake.inactivity_ms": 20}
    wake = ltesim.load_scenario("phone", settings).devices[0].wake
    assert (wake.idle_after_ms, wake.short_cycle_ms, wake.inactivity_ms) == (5000, 80, 20)
    with pytest.raises(ltesim.InputError, match=r"wake\.operator cannot be 'verison'. Did you"):
        ltesim.load_scenario("phone", {"devices.wake.operator": "verison"})


def test_the_rest_of_the_phone_shortens_battery_hours_and_leaves_the_radios_energy():
    alone, whole = (
        ltesim.simulate(phone("none", "huang2012", 1.28, other_mw=mw)).summary for mw in (0, 969)
    )
    assert whole["device_energy_j"] == alone["device_energy_j"]
    assert whole["battery_hours"] == pytest.approx(10, rel=0.001)  # 10 Wh at 1 W


@pytest.mark.parametrize("profile", ["huang2012", "aro-lte", "tr38840"])
def test_a_run_with_idle_mode_is_repriced_as_a_fresh_one_comes_out(profile):
    stream = {"kind": "stream", "buffer_s": 12, "refill_s": 4, "ladder_kbps": [500]}
    scenario = phone(stream, "sprint", 20, "narayanan2021", count=2)
    again = ltesim.reprice(ltesim.simulate(scenario, "pf"), profile)
    fresh = ltesim.simulate(scenario.changed({"devices.profile": profile}), "pf")
    assert stays(again) == stays(fresh)
    assert again.states.energy_j.tolist() == pytest.approx(fresh.states.energy_j.tolist())
    assert again.notes == fresh.notes


def test_a_device_that_is_released_but_never_served_stays_connected():
    class Dismissive(ltesim.Scheduler):
        def allocate(self, frame):
            allocation = ltesim.Allocation.empty(frame)
            allocation.release[:] = True
            return allocation

    run = ltesim.simulate(phone("stream", "verizon", 3, wake=TIMERS), Dismissive)
    assert starts(run, "promotion") == [0]
    assert not starts(run, "idle")


def test_an_operators_drx_can_go_without_idle_mode():
    run = ltesim.simulate(phone("none", "verizon", 12, wake={"idle_after_ms": 0}), "rr")
    assert starts(run, "listen")
    assert not starts(run, "idle")
