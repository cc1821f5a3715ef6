import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app

MINE = """
import ltesim

class Mine(ltesim.Scheduler):
    def allocate(self, frame):
        print("thinking")
        share = 1 / (3 - frame.index)
        return ltesim.get_scheduler("ea").allocate(frame)
"""


def ltesim_(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_run_prints_energy_beside_what_was_delivered_and_late():
    result = ltesim_("run", "paper", "--set", "duration_s=1")
    assert result.exit_code == 0
    assert all(word in result.stdout for word in ("energy J", "Delivered", "Late"))


def test_json_is_the_librarys_summary_even_if_a_scheduler_prints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    words = ["--scheduler", "mine.py:Mine", "--set", "duration_s=0.06", "--seed", 4, "--out", "out"]
    printed = json.loads(ltesim_("run", "paper", *words, "--json").stdout)
    expected = ltesim.simulate({"duration_s": 0.06, "seed": 4}).summary | {"scheduler": "Mine"}
    assert printed == expected == ltesim.load_run("out").summary


def test_a_schedulers_exception_shows_its_own_code_with_status_1(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    result = ltesim_(
        "run", "paper", "--scheduler", f"{tmp_path}/mine.py:Mine", "--out", tmp_path / "out"
    )
    assert result.exit_code == 1
    assert "Mine, frame 3 (0.06 s)" in result.stderr
    assert "share = 1 / (3 - frame.index)" in result.stderr
    assert "station.py" not in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere.toml"], "no such file"),
        (["paper", "--set", "cell.max_power_w=-1"], "cell.max_power_w should be"),
        (["paper", "--scheduler", "eaa"], "Did you mean ea?"),
        (["paper", "--scheduler", "gone.py:Gone"], "there is no file"),
        (
            ["paper", "--scheduler", "ea-burst", "--set", "scheduler.guard=1"],
            "Did you mean guard_ms?",
        ),
        (["paper", "--seed", "-1"], "seed should be"),
        (["paper", "--out", __file__], "is a file"),
    ],
)
def test_bad_input_gets_a_short_message_and_status_2(words, message):
    result = ltesim_("run", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1


def test_list_names_the_schedulers_and_scenarios():
    listed = json.loads(ltesim_("list", "--json").stdout)
    assert {"ea", "ra", "ma"} < set(listed["schedulers"])
    assert "paper" in listed["scenarios"]
    assert listed["schedulers"]["ea"] in ltesim_("list").stdout


def test_the_version_needs_no_heavy_library():
    script = "import sys, ltesim.cli; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
    assert ltesim_("--version").stdout == f"ltesim {ltesim.__version__}\n"
