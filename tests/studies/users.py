"""What a user of compare and sweep might have in a folder."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import ltesim

SCENARIO = """
duration_s = 0.2
[[devices]]
count = 3
snr_trace = "inputs/drive.csv"
traffic = { kind = "video", source = "inputs/clip.csv" }
"""

MINE = """
import os, time
from pathlib import Path
import ltesim
from kit.rules import SHARE

class Mine(ltesim.Scheduler):
    '''EA with less power. The folder that MARKS names lets a test watch it and hold it up.'''

    def __init__(self, fault: str = "none"):
        self.fault, self.ea = fault, ltesim.get_scheduler("ea")
        self.share = SHARE * float((Path(__file__).parent / "weight.txt").read_text())

    def allocate(self, frame):
        if frame.index == 0:
            print("a scheduler's own print")
            self.begin(Path(os.environ["MARKS"]), len(frame.gain))
        plan = self.ea.allocate(frame)
        return ltesim.Allocation(owner=plan.owner, power_w=plan.power_w * self.share)

    def begin(self, marks, devices):
        (marks / f"run-{os.getpid()}-{time.time_ns()}").write_text(__file__)
        while (marks / f"hold-{devices}").exists():
            (marks / f"held-{os.getpid()}").touch()
            time.sleep(0.02)
        if (marks / "faulty").exists() and self.fault == "raise":
            raise ZeroDivisionError("no share")
        if (marks / "faulty").exists() and self.fault == "exit":
            os._exit(7)
"""

COUNTS = [2, 3, 4]


def project(folder: Path) -> Path:
    files = {
        "cell.toml": SCENARIO,
        "code/mine.py": MINE,
        "code/kit/__init__.py": "",
        "code/kit/rules.py": "from .numbers import HALF\nSHARE = HALF\n",
        "code/kit/numbers.py": "HALF = 0.5\n",
        "code/weight.txt": "1.0",
        "inputs/drive.csv": "time_s,snr_db\n0,3\n0.1,9\n0.2,6\n",
        "inputs/clip.csv": "time_s,type,bytes\n0,I,900\n0.04,P,200\n0.08,P,300\n0.12,P,250\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def marks(tmp_path, monkeypatch):
    """Work in a new project. Gives the folder in which Mine leaves its marks."""
    monkeypatch.chdir(project(tmp_path / "project"))
    (tmp_path / "marks").mkdir()
    monkeypatch.setenv("MARKS", str(tmp_path / "marks"))
    return tmp_path / "marks"


def standard_sweep(**options):
    vary = {"devices.count": COUNTS}
    return ltesim.sweep("cell.toml", vary, ["ea", "code/mine.py"], seeds=2, **options)


def start_standard_sweep(*options):
    command = "sweep cell.toml --vary devices.count=2..4 --schedulers ea,code/mine.py --seeds 2"
    # A shell has its background jobs, and so their children, ignore Ctrl-C.
    usual = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    start = f"{usual}; import runpy; runpy.run_module('ltesim', run_name='__main__')"
    arguments = [sys.executable, "-c", start, *command.split(), *options]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_is_standard(table):
    """The table holds, to the last bit, what `simulate` gives for each run by itself."""
    expected = pd.DataFrame(
        {"devices.count": count}
        | ltesim.simulate(
            ltesim.load_scenario("cell.toml", {"devices.count": count}), name, seed=seed
        ).summary
        for count in COUNTS
        for name in ("ea", "code/mine.py")
        for seed in (1, 2)
    )
    expected = expected.astype({key: float for key in expected if expected[key].isna().all()})
    assert table["error"].isna().all()
    pd.testing.assert_frame_equal(table[expected.columns], expected, check_exact=True)


def held(marks):
    """The id of a process in which Mine is being held up, once there is one."""
    return int(eventually(lambda: next(marks.glob("held-*"), None)).name.split("-")[1])


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def eventually(condition, limit_s=300):
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")
