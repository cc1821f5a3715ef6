"""Whole sweeps on local processes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from tests.studies import users


def test_one_worker_and_two_give_what_each_run_gives_alone(marks):
    one, two = users.standard_sweep(workers=1), users.standard_sweep(workers=2)
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    users.assert_is_standard(two)


@users.posix_only
@pytest.mark.parametrize(("ending", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.slow
def test_a_stopped_sweep_leaves_no_worker_and_resumes_where_it_was(marks, ending, status):
    (marks / "hold-4").touch()
    with users.start_standard_sweep("--workers", "1") as sweep:
        try:
            worker = users.held(marks)
            users.eventually(lambda: Path("sweep/sweep-runs.jsonl").read_text().count("\n") == 5)
            with pytest.raises(ltesim.InputError, match="Another sweep is running"):
                users.standard_sweep(out="sweep")
            sweep.send_signal(getattr(signal, ending))
            assert "Traceback" not in sweep.communicate(timeout=60)[1]
        finally:
            sweep.kill()
    assert sweep.returncode == status
    users.eventually(lambda: not users.is_alive(worker), 10)
    for mark in marks.iterdir():
        mark.unlink()
    table = users.standard_sweep(out="sweep")
    assert len(list(marks.glob("run-*"))) == 4  # two of Mine's six had finished
    users.assert_is_standard(table)
    saved = pd.read_csv("sweep/sweep.csv", converters={"device_energy_j": float})
    assert saved["device_energy_j"].tolist() == table["device_energy_j"].tolist()


@users.posix_only
@pytest.mark.slow
def test_a_worker_that_is_killed_from_outside_costs_no_run(marks):
    def kill_once(share):
        if share == 1 / 12:
            os.kill(users.held(marks), signal.SIGKILL)
            (marks / "hold-2").unlink()

    (marks / "hold-2").touch()
    users.assert_is_standard(users.standard_sweep(workers=1, progress=kill_once))


@pytest.mark.parametrize(
    ("name", "text"), [("kit/numbers.py", "HALF = 0.25\n"), ("weight.txt", "0.5")]
)
def test_a_file_that_is_edited_during_a_sweep_fails_its_runs_rather_than_mixing_them(
    marks, name, text
):
    def edit_once(share):
        if share == 1 / 12:
            users.held(marks)
            Path("code", name).write_text(text)
            (marks / "hold-2").unlink()

    (marks / "hold-2").touch()
    with pytest.warns(RuntimeWarning, match=f"6 of 12 runs failed.*{Path(name).name} has changed"):
        table = users.standard_sweep(workers=1, progress=edit_once)
    assert set(table[table["error"].isna()]["scheduler"]) == {"ea"}


def test_failing_runs_are_reported_cost_no_other_and_are_tried_again(marks):
    command = "sweep cell.toml --schedulers code/mine.py --vary scheduler.fault=raise,exit,none"
    (marks / "faulty").touch()
    result = CliRunner().invoke(app, [*command.split(), "--workers", "1", "--json"])
    assert result.exit_code == 1
    assert "scheduler.fault=raise, seed=1: Mine, frame 0" in result.stderr
    assert "2 of 3 runs failed" in result.stderr
    raised, exited, sound = json.loads(result.stdout)
    assert 'raise ZeroDivisionError("no share")' in raised["error"]
    assert type(sound["wake_slots"]) is int
    assert exited["error"] == "Mine: its process died twice (status 7)."
    assert raised["device_energy_j"] is exited["device_energy_j"] is sound["error"] is None
    assert pd.read_csv("sweep/sweep.csv")["device_energy_j"].notna().tolist() == [0, 0, 1]

    (marks / "faulty").unlink()
    result = CliRunner().invoke(app, [*command.split(), "--workers", "1"])
    assert result.exit_code == 0
    assert "3 runs, 1 reused" in result.stdout
    assert pd.read_csv("sweep/sweep.csv")["device_energy_j"].nunique(dropna=False) == 1
    assert Path("sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_repeated_schedulers_flag_adds_to_the_list(marks):
    command = "sweep cell.toml --schedulers ea --workers 1"
    assert ": 1 run, 0 reused" in CliRunner().invoke(app, command).stdout
    result = CliRunner().invoke(app, f"{command} --schedulers ra,ma --json")
    assert [row["scheduler"] for row in json.loads(result.stdout)] == ["ea", "ra", "ma"]


SCRIPT = """
import sys, ltesim
sys.path.append("code")
from kit import rules

class Dimmed(ltesim.Scheduler):
    def __init__(self, share):
        self.share, self.ea = share, ltesim.get_scheduler("ea")

    def allocate(self, frame):
        plan = self.ea.allocate(frame)
        share = self.share * rules.SHARE * len({"a", "b"})
        return ltesim.Allocation(plan.owner, plan.power_w * share)

field = [Dimmed(0.5), Dimmed(1.0), ltesim.get_scheduler("code/mine.py"), "ea"]
table = ltesim.sweep("cell.toml", schedulers=field, out="out", workers=1)
print(table.set_index("scheduler")["transmit_energy_j"].to_json())
"""


@pytest.mark.slow
def test_a_script_with_no_main_guard_sweeps_its_own_instances_and_resumes(marks):
    for hash_seed in "12":
        Path("study.py").write_text("# moved down\n" * int(hash_seed) + SCRIPT)
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        done = subprocess.run([sys.executable, "study.py"], capture_output=True, env=environment)
        assert done.returncode == 0, done.stderr
        energy = json.loads(done.stdout)
        assert energy["Dimmed"] == energy["Mine"] != energy["ea"] == energy["Dimmed-2"]
        assert Path("out/sweep-runs.jsonl").read_text().count("\n") == 4


DIMMED = """
from ltesim import Allocation
from ltesim.schedulers.paper.ea import EnergyAdaptive

class Dimmed(EnergyAdaptive):
    def allocate(self, frame):
        import dimming
        plan = super().allocate(frame)
        return Allocation(plan.owner, plan.power_w * dimming.SHARE)
"""


def test_two_scheduler_files_in_one_worker_each_get_their_own_module_of_the_same_name(marks):
    for name, share in (("a", 1.0), ("b", 0.5)):
        Path(name).mkdir()
        Path(name, "dimming.py").write_text(f"SHARE = {share}")
        Path(name, "dimmed.py").write_text(DIMMED)
    table = ltesim.sweep("cell.toml", {}, "ea,a/dimmed.py,b/dimmed.py", seeds=2, workers=1)
    ea, whole, half = table["transmit_energy_j"].to_numpy().reshape(3, 2)
    assert (ea == whole).all()
    assert (ea != half).all()
