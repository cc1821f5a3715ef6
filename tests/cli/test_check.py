import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ltesim as library
from ltesim.cli import app
from tests.kit import broken

LOUD = f"{broken.__file__}:Loud"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ltesim(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_failure_exits_with_1_and_prints_a_command_that_draws_it():
    result = ltesim("check", LOUD, "--out", "my failures")
    assert result.exit_code == 1
    assert 'Rule "power-limit" is broken' in result.stdout
    (command,) = [line for line in result.stdout.splitlines() if "ltesim replay" in line]
    assert ltesim(*shlex.split(command)[1:]).exit_code == 1
    (picture,) = Path("my failures").glob("*.png")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_options_come_from_set_or_from_a_scenario():
    Path("cell.toml").write_text(f"scheduler = {{ kind = '{LOUD}', boost = 0.5 }}")
    assert ltesim("check", LOUD, "--set", "scheduler.boost=1").exit_code == 0
    assert "boost = 0.5" in ltesim("check", "--scenario", "cell.toml").stdout
    assert ltesim("check", broken.__file__ + ":Sound", "--scenario", "cell.toml").exit_code == 0
    assert ltesim("check", "--scenario", "cell.toml", "--set", "scheduler.boost=2").exit_code == 1


def test_json_is_all_that_is_printed_even_by_a_scheduler_that_prints():
    Path("talks.py").write_text(
        "from ltesim.schedulers.paper.ea import EnergyAdaptive\n"
        "print('hello')\n"
        "class Talks(EnergyAdaptive):\n"
        "    def feedback(self, feedback): print('hello')\n"
    )
    report = json.loads(ltesim("check", "talks.py", "--json").stdout)
    assert (report["scheduler"], report["passed"]) == ("Talks", True)
    assert report["distances"][0]["over_ea"] == 1


def test_replay_puts_a_runs_answer_beside_others():
    run = library.simulate({"duration_s": 0.2}, out="out")
    others = ["--scheduler", "ra", "--scheduler", "optimal"]
    result = ltesim("replay", "out", "--frame", "7", *others, "--json", "--plot", "frame.svg")
    saved, ra, optimal = json.loads(result.stdout)["answers"]
    assert saved["wake_slots"] == run.frames.wake_slots[7]
    assert saved["sent_bits"] == pytest.approx(run.frames.sent_bits[7])
    assert ra["transmit_energy_j"] == pytest.approx(20 * 0.02)  # it fills the frame
    assert "too large" in optimal["message"]
    assert Path("frame.svg").exists()
    assert "ea (saved)" in ltesim("replay", "out").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check", "Name a scheduler"),
        ("check pff", "Did you mean pf?"),
        ("check missing.py", "cannot read the scheduler file"),
        ("check rr --set scheduler.splt=time", "Did you mean split?"),
        ("check rr --set cell.subchannels=6", "only options can be set"),
        ("check rr --max-ms nan", "above 0"),
        ("check rr --seed -1", "A seed is a whole number"),
        ("replay missing.json", "no such file"),
        ("replay .", "not a saved run"),
        ("replay x.json --plot x.json", "must end in .png"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(arguments, words):
    result = ltesim(*arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr
