import json
import math
from concurrent.futures import Future
from contextlib import contextmanager
from pickle import loads

import pandas as pd
import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from ltesim.studies.tuning import study
from ltesim.studies.workers.pool import Pool
from tests.studies.tuning.grids import CASES

CYCLE = "devices.wake.long_cycle_ms"
CYCLES = {CYCLE: [20, 40, 80, 160, 320]}
TEXT = """
duration_s = 1.28
scheduler = "pf"
channel = { fading = "none" }
[[devices]]
count = 1
snr_db = 30
wake = { kind = "drx", long_cycle_ms = 40, on_duration_ms = 2, inactivity_ms = 0, offset_ms = 0 }
traffic = { kind = "constant", rate_kbps = 8, interval_ms = 20, deadline_ms = 200 }
"""
"""A packet each 20 ms waits for the next cycle: the longest delay is the cycle less 19.5 ms."""
FEW = {"seeds": 1, "fresh_seeds": 2}


@pytest.fixture
def cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.toml").write_text(TEXT)
    return "cell.toml"


@pytest.fixture
def here(monkeypatch):
    """Runs in this process, which saves a worker's start."""

    def submit(message, files):
        future = Future()
        future.set_result(loads(message)())
        return future

    monkeypatch.setattr(study, "open_pool", contextmanager(lambda *_: (yield Pool(submit, 1))))


def command(*words):
    return CliRunner().invoke(app, ["tune", "cell.toml", "--seeds=1", "--fresh-seeds=2", *words])


def test_it_takes_the_longest_cycle_within_the_delay_and_resumes(cell, tmp_path):
    asked = {"at_most": {"delay_p95_ms": 100}, "out": "t", "workers": 1, **FEW}
    tuning = ltesim.tune(cell, CYCLES, **asked)
    assert (tuning.settings, tuning.confirmed, tuning.fresh_seeds) == ({CYCLE: 80}, True, [2, 3])
    assert tuning.energy_ratio == pytest.approx(0.5)  # half as many on-durations
    assert list(tuning.fresh["delay_p95_ms"]) == [20.5, 60.5]
    assert tuning.finding.startswith("Confirmed")
    table = pd.read_csv(tmp_path / "t/tune.csv").set_index(CYCLE).sort_index()
    assert list(table["within_limits"]) == [True, True, True, False, False]
    assert list(table["on_front"]) == [True, True, True, True, False]  # the last loses packets
    assert (tmp_path / "t/tune.png").read_bytes().startswith(b"\x89PNG")
    again = ltesim.tune(cell, CYCLES, **asked | {"at_most": {"delay_p95_ms": 70}})
    assert again.reused == again.runs == tuning.runs


def test_a_limit_on_delay_alone_cannot_be_met_by_dropping(cell, here):
    asked = {"delay_p95_ms": math.inf}
    assert ltesim.tune(cell, CYCLES, at_most=asked, **FEW).settings == {CYCLE: 160}
    lossy = ltesim.tune(cell, CYCLES, at_most=asked | {"missed_share": 0.9}, **FEW)
    assert lossy.settings == {CYCLE: 320}


def test_a_stream_may_not_save_energy_by_looking_worse_unless_allowed(here):
    scenario, vary = CASES["stream"][0], {"devices.traffic.ladder_kbps": [[200, 800], [200, 300]]}
    safe = ltesim.tune(scenario, vary, **FEW)
    assert safe.settings == {"devices.traffic.ladder_kbps": [200, 800]}
    assert set(safe.limits["measure"]) == {"mean_bitrate_kbps", "stall_s", "startup_s"}
    assert "Start-up and stalls" in safe.plot().axes[0].get_xlabel()
    cheap = ltesim.tune(scenario, vary, at_least={"mean_bitrate_kbps": 200}, **FEW)
    assert cheap.settings == {"devices.traffic.ladder_kbps": [200, 300]}


def test_a_choice_that_fails_on_fresh_seeds_is_called_so(cell, here):
    scenario = ltesim.load_scenario(cell, {"devices.snr_db": [30, -60]})  # one hears nothing
    missed = {n: ltesim.simulate(scenario, seed=n).summary["missed_share"] for n in range(8)}
    lucky, unlucky = min(missed, key=missed.get), max(missed, key=missed.get)
    tuning = ltesim.tune(
        scenario, CYCLES, at_most={"missed_share": 0.01}, seeds=[lucky], fresh_seeds=[unlucky]
    )
    assert (tuning.found, tuning.confirmed) == (True, False)
    assert tuning.finding.startswith("Not confirmed")
    assert "(at most 1.00%)" in tuning.finding


def test_a_limit_of_its_own_follows_the_scenario_onto_the_fresh_seeds(here):
    scenario = CASES["video"][0]
    tuning = ltesim.tune(scenario, {"devices.wake.inactivity_ms": [2, 10]}, seeds=1, fresh_seeds=1)
    own = [ltesim.simulate(scenario, seed=n).summary["delay_p95_ms"] for n in (1, 2)]
    row = tuning.limits.set_index("measure").loc["delay_p95_ms"]
    assert own[0] != own[1]
    assert [row["limit"], row["fresh_limit"]] == pytest.approx([1.05 * own[0], 1.1 * own[1]])


def test_a_schedulers_option_and_a_class_can_be_tuned(cell, here):
    tuning = ltesim.tune(cell, {"scheduler.group_blocks": [1, 5]}, "rr", **FEW)
    assert set(tuning.tried["scheduler"]) == {"rr"}
    mine = type(ltesim.get_scheduler("max-rate"))
    assert ltesim.tune(cell, CYCLES, mine, **FEW).own["scheduler"] == "max-rate"


def test_the_command_prints_lines_that_give_what_it_reported(cell, here, tmp_path):
    done = command("--vary", CYCLE, "--at-most", "delay_p95_ms=100")
    assert done.exit_code == 0
    assert "Where you gave no limit" in done.stdout
    (line,) = (line for line in done.stdout.splitlines() if line.startswith("wake = "))
    (old,) = (line for line in TEXT.splitlines() if line.startswith("wake = "))
    (tmp_path / "new.toml").write_text(TEXT.replace(old, line))
    found = json.loads(command("--vary", CYCLE, "--at-most", "delay_p95_ms=100", "--json").stdout)
    means = ltesim.compare("new.toml", ["pf"], seeds=found["fresh_seeds"], workers=1).means
    own, tuned = (row["device_energy_j"] for row in found["fresh"])
    assert means.loc["pf", "device_energy_j"] == pytest.approx(tuned) == own / 2


def test_the_command_fails_when_nothing_meets_the_limits(cell, here):
    done = command("--vary", f"{CYCLE}=40,80", "--at-most", "delay_p95_ms=5")
    assert done.exit_code == 1
    assert "No setting that was tried meets the limits" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--at-most delay_p59_ms=5", "Did you mean delay_p95_ms?"),
        ("--at-most stall_s=1", "has no stall_s to limit"),
        ("--at-most missed_share=5", "a share from 0 to 1"),
        ("--at-most delay_p95_ms", "write figure=number"),
        ("--at-least delivered_share=nan", "should be a number"),
        ("--set devices.wake=always-on", "No group of devices uses DRX"),
        ("--set devices.traffic=none", "no traffic"),
        ("--vary cell.frame_ms", "needs values"),
        ("--vary cell.frame_ms=5,7", "cell.frame_ms"),
        ("--vary cell.frame_ms=5,5", "a value twice"),
        ("--vary devices.wake.long_cycle=40,80", "Did you mean long_cycle_ms?"),
        ("--vary devices[3].wake.long_cycle_ms", "there is no [3]"),
        ("--vary devices.wake.short_cycle_ms=20,30", "short_cycle_ms=30 fits none"),
        ("--vary devices.wake.on_duration_ms=50,60", "No combination"),
        ("--vary scheduler.grup=1,2", "not an option"),
        ("--vary duration_s=1,2", "cannot be tuned"),
        ("--fresh-seeds 0", "fresh_seeds"),
        ("--max-settings 0", "at least 1"),
        ("--out .", "holds cell.toml"),
    ],
)
def test_bad_input_is_named(cell, here, words, message):
    done = command(*words.split())
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_seed_of_the_search_is_not_fresh(cell):
    with pytest.raises(ltesim.InputError, match="Seed 2 is one of the search's"):
        ltesim.tune(cell, seeds=2, fresh_seeds=[2, 3])


def test_a_run_that_fails_names_its_setting(cell, here, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import ltesim\n"
        "class Mine(ltesim.RankingScheduler):\n"
        "    def rank(self, frame, slot):\n"
        "        assert frame.timers['long_cycle_s'][0] < 0.1\n"
        "        return frame.demand_bits\n"
    )
    done = command("--scheduler", "mine.py:Mine", "--vary", f"{CYCLE}=40,160")
    assert done.exit_code == 1
    assert f"With {CYCLE}=160, seed=1: Mine, frame 0" in done.stderr


def test_a_limit_on_all_pictures_does_not_let_a_small_flow_starve(cell):
    group = ltesim.load_scenario(cell).model_dump(exclude_none=True)["devices"][0]
    many = {"kind": "constant", "rate_kbps": 8, "interval_ms": 1, "deadline_ms": 500}
    few = many | {"interval_ms": 130, "deadline_ms": 60}
    groups = [group | {"traffic": traffic} for traffic in (many, few)]
    scenario = ltesim.load_scenario(cell, {"devices": groups})
    limits = {"missed_share": 0.05, "delay_p95_ms": 400}
    assert ltesim.tune(scenario, CYCLES, at_most=limits, workers=1, **FEW).settings == {CYCLE: 40}
