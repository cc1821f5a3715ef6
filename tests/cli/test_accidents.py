"""Full disks, full memory and hostile names, as the command line shows them."""

import os
import pty
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from ltesim.kit import frame_file

STORED = Path(__file__).parent.parent / "data/format-1"
HOSTILE = "a\x1b]0;title\x07\x9b2J\r\u202eb"
SHOWN = r"a\x1b]0;title\x07\x9b2J\r\u202eb"


@pytest.fixture(autouse=True)
def _beside_a_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "run", "run")


def command(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False, color=True)


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with patch("sys.dont_write_bytecode", True):  # Python would keep a cut .pyc, and fail on it
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("replay run --save f.json", "f.json"),
        ("replay run --plot f.svg", "f.svg"),
        ("new scheduler idea", "idea.py"),
        ("new scenario idea", "idea.toml"),
        ("export run --out tables --format csv", "tables"),
        ("export run --out t.json", "t.json"),
    ],
)
def test_a_full_disk_leaves_no_cut_file_and_the_error_names_it(line, name):
    with full_disk():
        result = command(*line.split())
    assert result.exit_code == 2
    assert result.stderr.splitlines()[-1].startswith(f"{name}: File too large")
    assert os.listdir() == ["run"]


def test_a_full_disk_leaves_no_cut_frame_of_a_failure():
    saved = frame_file.load(STORED / "frame.json")
    with full_disk(), pytest.raises(OSError, match=r"failures.mine-\w+\.json"):
        frame_file.save_new(saved, Path("failures"), "mine")
    assert os.listdir("failures") == []


def test_a_file_in_the_way_of_a_folder_is_named():
    result = command("export", "run", "--out", "run/run.json/tables")
    assert "run.json: This is a file, so it cannot hold a folder" in result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_on_a_full_disk_is_named(monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with open("/dev/full", "w") as full:
        words = [sys.executable, "-m", "ltesim", "new", "scenario", "idea"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "standard output: No space left on device\n")


def test_running_out_of_memory_is_one_line(monkeypatch):
    monkeypatch.setattr("ltesim.results.store.read_run", lambda _: np.empty(2**58))
    result = command("export", "run")
    assert result.exit_code == 2
    (line,) = result.stderr.splitlines()
    assert line.startswith("Out of memory (Unable to allocate 2.00 EiB")


def test_running_out_of_memory_in_a_scheduler_is_one_line_that_names_the_frame():
    Path("big.py").write_text(
        "import ltesim\nclass Big(ltesim.Scheduler):\n"
        "    def allocate(self, frame):\n        bytearray(2**60)\n"
    )
    result = command("run", "paper", "--scheduler", "big.py")
    assert result.stderr.splitlines()[-1].startswith("Big, frame 0 (0 s): Out of memory. Try")
    assert "bytearray" not in result.stderr


@pytest.mark.parametrize("words", [["analyze", "odd"], ["replay", "odd"], ["export", HOSTILE]])
def test_control_characters_in_a_name_are_shown_as_their_codes(words):
    run = ltesim.load_run("run")
    run.summary["scheduler"] = HOSTILE
    run.save("odd")
    output = command(*words).output
    assert SHOWN in output
    assert output.replace("\n", "").isprintable()


def test_a_terminal_still_gets_the_progress_bar_and_bold_headings(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    screen, terminal = pty.openpty()
    words, shown = [sys.executable, "-m", "ltesim", "replay", "run"], b""
    with subprocess.Popen(words, stdout=terminal, stderr=terminal):
        os.close(terminal)
        with suppress(OSError), open(screen, "rb", buffering=0) as file:
            while part := file.read(4096):
                shown += part
    assert b"\x1b[2KReplaying" in shown
    assert b"\x1b[1mScheduler" in shown
    assert rb"\x1b" not in shown
