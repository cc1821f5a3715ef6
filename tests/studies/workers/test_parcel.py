"""Workers see imported code as the process that began the study has it."""

import importlib
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ltesim
from ltesim.studies.contenders import Contender
from ltesim.studies.workers import outpost
from ltesim.studies.workers.jobs import Packer
from ltesim.studies.workers.orders import Order, run_orders
from ltesim.studies.workers.pool import Pool

LIBRARY = """
import dataclasses, enum, functools, logging, threading, typing
from pathlib import Path
import ltesim

HERE, LOCK, LOG = Path(__file__).parent, threading.Lock(), logging.getLogger(__name__)
LIMIT, TABLE = 50, {"most": 50}

class Mode(enum.Enum):
    ON = 1

class Pair(typing.NamedTuple):
    most: int = 50

@dataclasses.dataclass
class Guarded:
    most: int = 50
    lock: object = dataclasses.field(default_factory=threading.Lock)

GUARDED = Guarded()

class K(ltesim.RankingScheduler):
    groups = 50

    @functools.cached_property
    def limit(self):
        return min(LIMIT, Pair().most, GUARDED.most) * Mode.ON.value

    def rank(self, frame, slot):
        return slot.rate_bps

    def most_groups(self, frame, slot, table=TABLE):
        return min(self.groups, self.limit, table["most"])
"""
CELL = {"duration_s": 0.2, "devices": [{"count": 2, "traffic": {"kind": "full-buffer"}}]}


@pytest.fixture
def lib(marks, monkeypatch):
    Path("our_library.py").write_text(LIBRARY)
    monkeypatch.syspath_prepend(Path.cwd())
    yield importlib.import_module("our_library")
    del sys.modules["our_library"]


def key(scheduler):
    return Packer().job(ltesim.load_scenario(CELL), Contender("K", scheduler)).checksum


CHANGES = [
    lambda lib: setattr(lib.K, "groups", 1),
    lambda lib: setattr(lib, "LIMIT", 1),
    lambda lib: lib.TABLE.update(most=1),
    lambda lib: setattr(lib.K, "most_groups", lambda self, frame, slot: 1),
]


@pytest.mark.parametrize("change", CHANGES, ids=["attribute", "variable", "default", "method"])
def test_a_change_made_after_the_import_reaches_workers_and_the_key(lib, change):
    before, unchanged = key(lib.K), ltesim.simulate(CELL, lib.K).summary["delivered_bits"]
    assert key(lib.K) == before
    change(lib)
    assert key(lib.K) != before
    here = ltesim.simulate(CELL, lib.K).summary["delivered_bits"]
    table = ltesim.sweep(CELL, {}, [lib.K, lib.K(), "our_library:K"], workers=1)
    assert table["delivered_bits"].tolist() == [here] * 3
    assert here < unchanged / 5


def test_a_change_that_cannot_be_sent_fails_the_run_by_name(lib):
    lib.GUARDED.most = 1
    with pytest.warns(RuntimeWarning, match="1 of 1 run failed.*our_library.GUARDED is not as"):
        ltesim.sweep(CELL, {}, [lib.K], workers=1)


def test_a_module_that_was_edited_since_its_import_is_refused(lib):
    Path("our_library.py").write_text(LIBRARY.replace("return slot", "return -slot"))
    with pytest.raises(ltesim.InputError, match="edited since it was imported"):
        key(lib.K)


def test_paths_in_a_module_move_with_its_folder(lib, tmp_path, monkeypatch):
    before = key(lib.K)
    monkeypatch.chdir(shutil.copytree(".", tmp_path / "moved"))
    monkeypatch.syspath_prepend(Path.cwd())
    del sys.modules["our_library"]
    assert key(importlib.import_module("our_library").K) == before


def test_modules_beside_a_scheduler_file_start_anew_in_a_worker_as_they_do_here(marks):
    Path("code/tally.py").write_text("MADE = []")
    Path("code/counted.py").write_text(
        "import ltesim, tally\n"
        "class Counted(ltesim.RankingScheduler):\n"
        "    def __init__(self): tally.MADE.append(1)\n"
        "    def rank(self, frame, slot): return slot.rate_bps\n"
        "    def most_groups(self, frame, slot): return len(tally.MADE)\n"
    )
    table = ltesim.sweep(CELL, {}, ["code/counted.py"], seeds=2, workers=1)
    here = [ltesim.simulate(CELL, "code/counted.py", seed=seed).summary for seed in (1, 2)]
    assert table["delivered_bits"].tolist() == [one["delivered_bits"] for one in here]


ODDITIES = """
import contextlib, ctypes, dataclasses, functools, re, sqlite3, threading, typing
from os import environ
from random import random
import numba, numpy as np, pydantic, ltesim
from ltesim.schedulers.paper.ea import EnergyAdaptive

LIMIT, NONE, WORD, T = 50, object(), re.compile("a"), typing.TypeVar("T")
LOG, BASE = open("log-" + "of-ours", "a"), sqlite3.connect(":memory:")
Count, doubled = typing.NewType("Count", int), np.vectorize(lambda x: 2 * x)

class Options(pydantic.BaseModel):
    most: int = 50

class Raw(ctypes.Structure):
    _fields_ = [("most", ctypes.c_int)]

@dataclasses.dataclass(slots=True)
class Box(typing.Generic[T]):
    most: T
    rest: list = dataclasses.field(default_factory=list)

@functools.singledispatch
def same(x): return x

@functools.cache
def limit(_): return LIMIT

@contextlib.contextmanager
def logged(what=NONE):
    yield LOG.write("x") if what is NONE else 1 / 0

@numba.njit
def least(a, b): return min(a, b)

class K(ltesim.RankingScheduler):
    lock = threading.Lock()

    def rank(self, frame, slot): return slot.rate_bps

    def most_groups(self, frame, slot):
        import our_oddities
        assert our_oddities.LIMIT == LIMIT and our_oddities.K is K and "MARKS" in environ
        with logged(), self.lock:
            most = dataclasses.asdict(Box(Count(same(limit(LIMIT)))))["most"]
            return min(Raw(most).most, Options().most)
"""


def test_a_module_full_of_things_that_do_not_pickle_runs_with_its_changes(lib):
    Path("our_oddities.py").write_text(ODDITIES)
    importlib.invalidate_caches()
    odd = importlib.import_module("our_oddities")
    try:
        odd.LIMIT = 1
        table = ltesim.sweep(CELL, {}, [odd.K], seeds=2, workers=1)
        here = [ltesim.simulate(CELL, odd.K, seed=seed).summary for seed in (1, 2)]
        assert table["delivered_bits"].tolist() == [one["delivered_bits"] for one in here]
    finally:
        odd.LOG.close()
        odd.BASE.close()
        del sys.modules["our_oddities"]


def test_an_attribute_set_on_a_built_in_scheduler_reaches_workers(marks, monkeypatch):
    cls, before = type(ltesim.get_scheduler("pf")), key("pf")
    monkeypatch.setattr(cls, "most_groups", eval("lambda *_: 1", {}), raising=False)
    assert key("pf") != before
    table = ltesim.sweep(CELL, {}, "pf", workers=1)
    assert table["delivered_bits"][0] == ltesim.simulate(CELL, "pf").summary["delivered_bits"]


def test_on_another_machine_a_modules_paths_lead_to_its_own_files_which_alone_are_sent(lib):
    Path("most.txt").write_text("1")
    Path("our_library.py").write_text(
        LIBRARY.replace("self.groups", 'int((HERE / "most.txt").read_text())')
    )
    scheduler = importlib.reload(lib).K
    here = ltesim.simulate(CELL, scheduler).summary
    job = Packer().job(ltesim.load_scenario(CELL), Contender("K", scheduler))
    sent = {file.path: Path(file.path).read_bytes() for file in job.files}
    assert sorted(Path(path).name for path in sent) == ["most.txt", "our_library.py"]
    Path("most.txt").write_text("50")  # the client's copy, which the worker must not read
    with ThreadPoolExecutor(1) as thread:
        pool = Pool(lambda message, _: thread.submit(outpost.ltesim_run, "a", message, sent), 1)
        [(_, there)] = run_orders(pool, [Order(job, 1)])
        outpost.dismiss("a")
    assert there["summary"] == here
