import itertools
import json

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from typer.testing import CliRunner

import ltesim
from ltesim import Allocation, InputError, Scheduler, energy_bound
from ltesim.analysis.bound.slots import fewest_slots
from ltesim.cli import app

NAPS = {
    "kind": "custom",
    "receive_mw": 300,
    "listen_mw": 100,
    "sleep": [
        {"name": "light", "power_mw": 40},
        {"name": "deep", "power_mw": 1, "wake_ms": 1, "wake_mj": 0.05},
    ],
}
CHEAP_TO_RECEIVE = NAPS | {"receive_mw": 60, "on_duration_mw": 130, "mw_per_mbps": 5}


def lone_device(**group):
    """6,000 bits come each 20 ms, and may take 100. A subframe holds 36,696."""
    traffic = {"kind": "constant", "rate_kbps": 300, "deadline_ms": 100}
    return {
        "duration_s": 1,
        "cell": {"link": "lte"},
        "channel": {"fading": "none"},
        "devices": [{"count": 1, "snr_db": 40, "traffic": traffic} | group],
    }


def test_the_papers_device_wakes_once_for_every_five_packets():
    # The 46 packets up to 900 ms are due within the run, and five share a frame's start.
    assert energy_bound(lone_device(receive_mw=1000)) == pytest.approx(10 * 1e-3)


def test_a_device_that_is_always_on_pays_for_listening_too():
    scenario = lone_device(wake="always-on", profile="tr38840")
    assert energy_bound(scenario) == pytest.approx(0.1 + 10 * 0.2e-3)


def test_under_drx_a_command_in_every_cycle_is_cheaper_than_the_on_duration():
    scenario = lone_device(wake={"kind": "drx", "offset_ms": 0}, profile="tr38840")
    assert energy_bound(scenario) == pytest.approx(25 * (300 + 39 + 450) * 1e-6)


def test_a_picture_that_is_not_due_within_the_run_costs_nothing():
    assert energy_bound(lone_device() | {"duration_s": 0.08}) == 0


def test_the_count_of_slots_is_that_of_an_integer_program():
    rng = np.random.default_rng(1)
    for _ in range(40):
        first, shares = rng.integers(0, 6, 5), rng.uniform(0.05, 1.4, 5)
        last = first + rng.integers(0, 3, 5)
        allowed = (first[:, None] <= np.arange(8)) & (np.arange(8) <= last[:, None])
        sent = np.hstack([np.kron(np.eye(5), np.ones(8)), np.zeros((5, 8))])
        held = np.hstack([np.tile(np.eye(8), 5), -np.eye(8)])
        counted = np.r_[np.zeros(40), np.ones(8)]
        best = milp(
            counted,
            constraints=[LinearConstraint(sent, lb=shares), LinearConstraint(held, ub=0)],
            integrality=counted,
            bounds=Bounds(0, np.r_[allowed.ravel() * 9, np.full(8, 9)]),
        )
        assert fewest_slots(first, last, shares) == round(best.fun)


class Scripted(Scheduler):
    """In each frame of 1 ms: 0 for nothing, 1 for the whole band, 2 for that and the command."""

    def __init__(self, script):
        self.script = script

    def allocate(self, frame):
        allocation, step = Allocation.empty(frame), self.script[frame.index]
        if step and frame.listening[0, 0]:
            allocation.owner[0], allocation.sleep[0] = 0, step == 2
            allocation.power_w[0] = frame.max_power_w / frame.subchannels
        return allocation


DRX = {"kind": "drx", "long_cycle_ms": 5, "on_duration_ms": 3, "inactivity_ms": 2, "offset_ms": 0}
LATER = DRX | {"offset_ms": 1}


@pytest.mark.parametrize(
    ("wake", "profile", "link", "tight"),
    [
        ("scheduled", "paper", "lte", True),
        ("scheduled", NAPS, "shannon", True),
        ("always-on", CHEAP_TO_RECEIVE, "lte", False),
        pytest.param(DRX, NAPS, {"antennas": "2x2"}, True, marks=pytest.mark.slow),
        pytest.param(LATER, CHEAP_TO_RECEIVE, "lte", False, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_the_bound_never_passes_the_best_of_all_schedules(wake, profile, link, tight):
    traffic = {"kind": "constant", "rate_kbps": 300, "interval_ms": 3, "deadline_ms": 3}
    scenario = lone_device(wake=wake, profile=profile, traffic=traffic)
    cell = {"link": link, "frame_ms": 1, "subchannels": 6}
    scenario = ltesim.load_scenario(scenario | {"duration_s": 0.005, "cell": cell})
    scripts = itertools.product(range(3 if isinstance(wake, dict) else 2), repeat=5)
    runs = [ltesim.simulate(scenario, Scripted(script)).summary for script in scripts]
    best_j = min(run["device_energy_j"] for run in runs if not run["dropped_bits"])
    assert energy_bound(scenario) <= best_j * (1 + 1e-12)
    assert energy_bound(scenario) >= best_j * (1 - 1e-9 if tight else 0.8)


def random_scenario(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    video = {"source": "synthetic", "rate_kbps": pick(30, 200), "deadline_ms": pick(150, 300)}
    drx = {"kind": "drx", "inactivity_ms": pick(0, 10, 100), "short_cycle_ms": pick(0, 10)}
    group = {
        "count": 2,
        "snr_db": {"min": 8, "max": 25},
        "traffic": pick(video, [video, {"kind": "voip", "deadline_ms": 120}]),
        "wake": pick("scheduled", "always-on", drx, drx),
        "profile": pick("paper", "tr38840", "huang2012", NAPS, CHEAP_TO_RECEIVE),
        "join_s": [0, 0.13],
        "leave_s": [0.51, 9],
        "path": {"latency_ms": pick(0, 15)},
    }
    link = pick("shannon", "lte", {"antennas": "2x2", "outer_loop": True}, {"typical": True})
    return {
        "duration_s": 0.7,
        "seed": int(rng.integers(1000)),
        "cell": {"link": link, "subchannels": 15, "frame_ms": pick(5, 20)},
        "channel": {"fading": pick("rayleigh", "epa", "none")},
        "devices": [group],
    }


@pytest.mark.slow
def test_no_scheduler_that_misses_nothing_goes_under_the_bound():
    rng, ratios = np.random.default_rng(2), []
    for _ in range(24):
        scenario = random_scenario(rng)
        bound_j = energy_bound(scenario)
        for name in ("ea-plan", "ea-burst", "pf"):
            if not (summary := ltesim.simulate(scenario, name).summary)["missed_share"]:
                ratios.append(summary["device_energy_j"] / bound_j)
    assert len(ratios) > 40
    assert 1 - 1e-9 <= min(ratios) < 1.02


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ("3gpp-case1", "for a network"),
        (lone_device(traffic="full-buffer"), "full-buffer traffic has no deadlines"),
        (lone_device(wake={"kind": "drx", "operator": "att"}), "these go idle"),
        (lone_device(snr_db=-40), "6,000 bits that come for device 0 at 0 s cannot be on time"),
    ],
)
def test_what_cannot_be_bounded_is_refused_with_the_reason(scenario, reason):
    with pytest.raises(InputError, match=reason):
        energy_bound(scenario)


def test_compare_sets_each_seeds_bound_beside_its_runs():
    scenario = lone_device(snr_db={"min": 0, "max": 9})
    result = ltesim.compare(scenario, ["pf", "ea-plan"], seeds=[3, 4], bound=True, workers=1)
    bounds_j = [energy_bound(scenario, seed=seed) for seed in (3, 4)]
    assert bounds_j[0] != bounds_j[1]
    assert result.runs.bound_j.tolist() == np.repeat(bounds_j, 2).tolist()
    assert result.bound_j == pytest.approx(np.mean(bounds_j))


def test_the_command_says_for_whom_the_bound_does_not_hold():
    words = ["compare", "realistic", "--schedulers", "pf", "--bound", "--set", "duration_s=0.4"]
    said = CliRunner().invoke(app, words).stdout
    assert "No scheduler delivers all live traffic on time on less than" in said
    assert "does not hold" not in said
    assert json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)["means"][0]["bound_j"] > 0
    drowsy = ["--set", "devices.wake.long_cycle_ms=320"]
    assert "does not hold for it" in CliRunner().invoke(app, words + drowsy).stdout
