import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from ltesim.studies import compare as module
from tests.studies import users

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
    monkeypatch.delattr(module, "open_pool")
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
    assert saved["_._dim-seed2"] == alone.to_dict()["runs"][3]


def test_the_finding_gives_no_saving_without_what_was_delivered_and_late():
    field = f"ea,{__name__}:Idle"
    traffic = 'devices.traffic={ kind = "constant", rate_kbps = 10, deadline_ms = 20 }'
    result = command("--schedulers", field, "--set", traffic)
    finding = result.stdout.splitlines()[-1]
    assert "Idle spends 0.00x the device energy, with 0.00% of live bits delivered (ag" in finding
    assert "100.00% of pictures missed" in finding


def test_a_download_hides_no_starved_video_in_the_finding_or_in_a_sweeps_table():
    Path("cell.toml").write_text("""
        duration_s = 0.6
        cell.link = { kind = "lte", outer_loop = true }
        [[devices]]
        count = 1
        snr_db = 25
        traffic = "full-buffer"
        [[devices]]
        count = 2
        snr_db = 15
        traffic = { kind = "video", source = "synthetic", rate_kbps = 300, deadline_ms = 300 }
    """)
    finding = command("--schedulers", "pf,ea").stdout.splitlines()[-1]
    assert "with 0.00% of live bits delivered (against" in finding
    assert "downloads at" in finding
    swept = CliRunner().invoke(app, "sweep cell.toml --schedulers ea --workers 1").stdout
    assert " 0.00% " in swept
    assert "Download" in swept


def test_seeds_add_intervals_and_json_holds_nothing_else():
    options = ["--schedulers", "ea,code/mine.py", "--seeds", "3", "--seed", "7", "--workers", "1"]
    text = command(*options).stdout
    assert "mean of seeds 7 to 9" in text
    assert re.search(r"Mine .* ± 0\.\d+ .* ± \?", text)
    assert "too few of the seeds differ for an interval" in text
    tables = json.loads(command(*options, "--json").stdout)
    assert [run["seed"] for run in tables["runs"]] == [7, 7, 8, 8, 9, 9]
    assert [mean["scheduler"] for mean in tables["means"]] == ["ea", "Mine"]


def test_a_cell_with_no_traffic_is_an_ordinary_case():
    result = command("--set", "devices.traffic=none", "--seeds", "2", "--workers", "1")
    assert result.exit_code == 0
    assert "with no traffic" in result.stdout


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


def saved_seeds():
    return {path.name: ltesim.load_run(path).summary["seed"] for path in Path("out").glob("[!.]*/")}


@users.posix_only
def test_a_comparison_has_its_folder_to_itself_and_if_killed_leaves_the_earlier_one_whole(marks):
    ltesim.compare("cell.toml", "ea,code/mine.py", seeds=[7], out="out")
    (marks / "hold-3").touch()
    words = [
        "-m",
        "ltesim",
        "compare",
        "cell.toml",
        "--schedulers",
        "ea,code/mine.py",
        "--out",
        "out",
    ]
    with subprocess.Popen([sys.executable, *words]) as first:
        try:
            users.held(marks)  # by which time ea has finished
            with pytest.raises(ltesim.InputError, match="Another comparison is running"):
                ltesim.compare("cell.toml", "ea", seeds=[8], out="out")
        finally:
            first.kill()
    assert saved_seeds() == {"ea": 7, "Mine": 7}
    assert ltesim.analysis.totals("out").run.tolist() == ["ea", "Mine"]
    (marks / "hold-3").unlink()
    Path("out/ea/.DS_Store").touch()
    ltesim.compare("cell.toml", "ea,code/mine.py", seeds=[9], out="out")
    assert saved_seeds() == {"ea": 9, "Mine": 9}
    assert Path("out/ea/.DS_Store").exists()
    assert not list(Path("out").glob(".*/"))


def test_a_folder_whose_runs_were_half_replaced_is_not_read_as_one_comparison(monkeypatch):
    def stop_at_ra(path, target):
        if Path(target) == Path("out/ra").absolute():
            raise KeyboardInterrupt
        return rename(path, target)

    ltesim.compare(SHORT, "ea,ra", seeds=[7], out="out")
    with monkeypatch.context() as patch:
        rename = Path.rename
        patch.setattr(Path, "rename", stop_at_ra)
        with pytest.raises(KeyboardInterrupt):
            ltesim.compare(SHORT, "ea,ra", seeds=[8], out="out")
    with pytest.raises(ltesim.InputError, match="may be of two comparisons"):
        ltesim.analysis.totals("out")
    ltesim.compare(SHORT, "ea", seeds=[9], out="out")
    assert saved_seeds() == {"ea": 9, "ra": 8}


def test_a_file_put_among_the_earlier_runs_meanwhile_is_kept_and_so_are_the_new_runs():
    ltesim.compare(SHORT, "ea", seeds=[7], out="out")
    with pytest.raises(ltesim.InputError, match=r"holds notes\.txt.*new results are in"):
        ltesim.compare(SHORT, "ea", out="out", progress=lambda _: Path("out/ea/notes.txt").touch())
    assert ltesim.load_run("out/ea").summary["seed"] == 7
    assert ltesim.load_run(next(Path("out").glob("compare-*/ea"))).summary["seed"] == 1
