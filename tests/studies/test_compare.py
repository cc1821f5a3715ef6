import json
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from ltesim.studies import compare as module

pytestmark = pytest.mark.usefixtures("marks")
SHORT = {"duration_s": 0.2, "devices": [{"count": 4}]}


class Idle(ltesim.Scheduler):
    def allocate(self, frame):
        plan = ltesim.get_scheduler("ea").allocate(frame)
        return ltesim.Allocation(plan.owner * 0 - 1, plan.power_w * 0)


def command(*words):
    return CliRunner().invoke(app, ["compare", "cell.toml", *words])


def test_each_scheduler_meets_the_same_channels_and_traffic():
    scenario = SHORT | {"record": {"channel": True}}
    runs = ltesim.compare(scenario, out="out").runs
    assert runs["scheduler"].tolist() == ["ea", "ra", "ma"]
    assert runs["offered_bits"].nunique() == 1
    assert runs["transmit_energy_j"].nunique() == 3
    pd.testing.assert_frame_equal(*(ltesim.load_run(f"out/{n}").channel for n in ("ea", "ma")))


def test_the_interval_is_that_of_a_paired_t_test():
    result = ltesim.compare(SHORT, ["ea", "ra"], seeds=[3, 5, 8, 13], workers=1)
    ea, ra = (
        [ltesim.simulate(SHORT, name, seed=s).summary["device_energy_j"] for s in (3, 5, 8, 13)]
        for name in ("ea", "ra")
    )
    row = result.differences.loc["ra", "device_energy_j"]
    assert (row["low"], row["high"]) == pytest.approx(stats.ttest_rel(ra, ea).confidence_interval())
    assert row["ratio"] == pytest.approx(sum(ra) / sum(ea))
    assert result.means.loc["ea", "device_energy_j"] == pytest.approx(sum(ea) / 4)


def test_names_classes_and_instances_are_compared_with_no_process_started(monkeypatch):
    monkeypatch.setattr(module, "_WORKER_START_S", 0)
    monkeypatch.delattr(subprocess, "Popen")
    result = ltesim.compare(SHORT, ["ea", Idle, Idle()], out="out")
    assert result.means.index.tolist() == ["ea", "Idle", "Idle-2"]
    assert result.differences["low"].isna().all()
    assert ltesim.load_run("out/Idle-2").summary["scheduler"] == "Idle-2"


def test_workers_that_take_over_midway_change_nothing(monkeypatch, tmp_path):
    field = {"base": "ea", "../dim": "code/mine.py"}
    alone = ltesim.compare("cell.toml", field, seeds=2, workers=1)
    monkeypatch.setattr(module, "_WORKER_START_S", 0)
    monkeypatch.setattr(module, "worker_count", lambda workers: 2)
    helped = ltesim.compare("cell.toml", field, seeds=2, out="out")
    pd.testing.assert_frame_equal(alone.runs, helped.runs, check_exact=True)
    assert len({mark.name.split("-")[1] for mark in (tmp_path / "marks").iterdir()}) > 1
    saved = {path.name: ltesim.load_run(path).summary for path in Path("out").glob("*/")}
    assert saved.keys() == {"base", "base-seed2", "_._dim", "_._dim-seed2"}
    assert saved["_._dim-seed2"] == alone.runs.iloc[3].to_dict()


def test_the_finding_gives_no_saving_without_what_was_delivered_and_late():
    field = f"ea,{__name__}:Idle"
    traffic = 'devices.traffic={ kind = "constant", rate_kbps = 10, deadline_ms = 20 }'
    result = command("--schedulers", field, "--set", traffic)
    assert (
        "Idle spends 0.00x the device energy for 0.0% of the bits (100.00% late)" in result.stdout
    )


def test_seeds_add_intervals_and_json_holds_nothing_else():
    options = ["--schedulers", "ea,code/mine.py", "--seeds", "3", "--seed", "7", "--workers", "1"]
    text = command(*options).stdout
    assert "mean of seeds 7 to 9" in text
    assert "±" in text
    tables = json.loads(command(*options, "--json").stdout)
    assert [run["seed"] for run in tables["runs"]] == [7, 7, 8, 8, 9, 9]
    assert [mean["scheduler"] for mean in tables["means"]] == ["ea", "Mine"]


def test_a_cell_with_no_traffic_is_an_ordinary_case():
    result = command("--set", "devices.traffic=none", "--seeds", "2", "--workers", "1")
    assert result.exit_code == 0
    assert "delivers 0 bits more" in result.stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--schedulers code/mine.py,maa", "Did you mean ma?"),
        ("--schedulers code/mine.py,ea,ea", "twice"),
        ("--schedulers code/mine.py,ea --schedulers ea", "twice"),
        ("--schedulers ,", "at least one"),
        ("--schedulers code/mine.py --set scheduler.fault=x", "not an option of ea"),
        ("--schedulers code/mine.py --seeds 0", "at least 1"),
        ("--schedulers code/mine.py,ra --out taken", "holds thesis.tex"),
        ("--schedulers code/mine.py --out cell.toml", "is a file"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(options, cause, tmp_path):
    Path("taken/ra").mkdir(parents=True)
    Path("taken/ra/thesis.tex").touch()
    result = command(*options.split())
    assert result.exit_code == 2
    assert cause in result.stderr
    assert not list((tmp_path / "marks").iterdir())


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_failing_scheduler_gives_status_1_with_its_own_traceback(workers, tmp_path):
    (tmp_path / "marks" / "faulty").touch()
    variant = 'schedulers.bad={ kind = "code/mine.py", fault = "raise" }'
    result = command("--schedulers", "ea,bad", "--set", variant, "--workers", workers)
    assert result.exit_code == 1
    assert "Seed 1: bad, frame 0 (0 s): raised ZeroDivisionError" in result.stderr


def test_repeated_scheduler_flags_add_up():
    tables = json.loads(command("--schedulers", "pf,ea", "--schedulers", "ra", "--json").stdout)
    assert [mean["scheduler"] for mean in tables["means"]] == ["pf", "ea", "ra"]
    result = ltesim.compare("cell.toml", "pf,ea,ra")
    assert tables == result.to_dict()
    assert result.differences.index.names == ["scheduler", "measure"]


@pytest.mark.parametrize("text", ["", "[1]", '{"format": "mine", "runs": []}'])
def test_a_users_file_is_never_replaced_by_the_index(text):
    Path("out").mkdir()
    Path("out/compare.json").write_text(text)
    assert "left as it is" in command("--out", "out").stderr
    assert [path.read_text() for path in Path("out").iterdir()] == [text]
