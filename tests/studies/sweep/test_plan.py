"""What is refused before anything runs, and what counts as the same run."""

import itertools
import shutil
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ltesim
from ltesim.studies.sweep import plan
from ltesim.studies.sweep.grid import cell, parse_vary
from ltesim.studies.sweep.journal import open_journal
from ltesim.studies.sweep.plan import Campaign
from ltesim.studies.workers import checksums


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("10, 20,40", [10, 20, 40]),
        ("5..20:5,80", [5, 10, 15, 20, 80]),
        ("-1..1", [-1, 0, 1]),
        ("0.1..0.4:0.1", [0.1, 0.2, 0.3, 0.4]),
        ("none,\"a,b\",../x.csv,bob's,al's", ["none", "a,b", "../x.csv", "bob's", "al's"]),
        ('[1, 2],{ kind = "drx", x = [3, 4] },true', [[1, 2], {"kind": "drx", "x": [3, 4]}, True]),
    ],
)
def test_values_are_toml_words_or_ranges(text, values):
    assert parse_vary([f"key={text}"]) == {"key": values}
    assert [type(x) for x in parse_vary([f"key={text}"])["key"]] == [type(x) for x in values]


def test_a_table_stands_in_its_cell_as_toml():
    assert cell({"kind": "drx", "x": [1, True]}) == '{kind = "drx", x = [1, true]}'


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["key"], "write key=values"),
        (["key=1", "key=2"], "twice"),
        (["key=5..1"], "should rise"),
        (["key=1..5:0"], "should rise"),
        (["key=1..999999999999"], "limit of 100,000 runs"),
        (["key={kind=drx}"], "not a TOML list or table"),
    ],
)
def test_bad_values_are_refused_with_the_cause(texts, cause):
    with pytest.raises(ltesim.InputError, match=cause):
        parse_vary(texts)


@pytest.mark.parametrize(
    ("vary", "options", "cause"),
    [
        ({"devices.count": [2, -1]}, {}, r"With devices.count=-1: .*devices\[0\].count"),
        ({"devices.cuont": [2]}, {}, "Did you mean count"),
        ({"devices.count": 5}, {}, "list of values"),
        ({"devices.count": []}, {}, "no values"),
        ({"devices.count": [2, 2]}, {}, "the very same runs"),
        ({"schedulers.pf.x": [1, 2]}, {}, "the very same runs"),
        ({"scheduler.fault": ["a"]}, {"schedulers": "code/mine.py,ra"}, "not an option of ra"),
        ({"devices.snr_trace": ["inputs/drive.csv", "code/weight.txt"]}, {}, "weight.txt"),
        ({"devices.count": itertools.count(1)}, {}, "limit of 100,000"),
        ({"devices.count": range(1, 1001)}, {"seeds": 101}, "101,000 runs, above the limit"),
        ({}, {"seeds": 10**12}, "limit of 100,000"),
        ({}, {"seeds": 0}, "at least 1"),
        ({}, {"seeds": [1, 1]}, "given twice"),
        ({"seed": [1, 2]}, {"seeds": 3}, "not both"),
        ({}, {"schedulers": "ea,rra"}, "rra is not a scheduler"),
        ({}, {"workers": 0}, "workers should be"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_run_or_written(marks, vary, options, cause):
    with pytest.raises(ltesim.InputError, match=cause):
        ltesim.sweep("cell.toml", vary, **options, out="out")
    assert not Path("out").exists()


def key(scheduler="code/mine.py", settings=None):
    plan = Campaign(ltesim.load_scenario("cell.toml", settings), {}, [scheduler], 1)
    return plan.entries[0].job.key(*plan.seeds)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("cell.toml", "count = 3", "count = 4"),
        ("inputs/drive.csv", "0,3", "0,4"),
        ("inputs/clip.csv", "900", "901"),
        ("code/mine.py", "* self.share", "/ self.share"),
        ("code/kit/numbers.py", "0.5", "0.4"),
        ("code/weight.txt", "1.0", "0.9"),
    ],
)
def test_no_result_is_reused_after_a_change_to(marks, name, old, new):
    before = key()
    Path(name).write_text(Path(name).read_text().replace(old, new))
    assert key() != before


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("code/data/n.txt", 'Path(__file__).parent / "data" / "n.txt"'),
        ("code/data/n.txt", 'os.path.join(os.path.dirname(__file__), "data", "n.txt")'),
        ("code/data/n.txt", 'os.path.dirname(__file__) + "/data/n.txt"'),
        ("code/data/a/n.txt", 'DATA.joinpath("a", "n.txt")'),
        ("data/n.txt", 'Path("data", "n.txt")'),
        ("../data/n.txt", 'Path(__file__).resolve().parents[2] / "data" / "n.txt"'),
        ("../data/n.txt", 'Path(__file__).parent / ".." / ".." / "data" / "n.txt"'),
    ],
)
@pytest.mark.parametrize("given", [str, ltesim.get_scheduler], ids=["name", "instance"])
def test_a_data_file_is_found_however_its_path_is_joined(marks, name, path, given):
    Path("code/reader.py").write_text(
        "import os, ltesim\nfrom pathlib import Path\nDATA = Path(__file__).parent / 'data'\n"
        f"class Reader(ltesim.Scheduler):\n    def allocate(self, frame): open({path})\n"
    )
    Path(name).parent.mkdir(parents=True)
    Path(name).write_text("1")
    before = key(given("code/reader.py"))
    Path(name).with_name("unrelated.txt").write_text("1")
    assert key(given("code/reader.py")) == before
    Path(name).write_text("22")
    assert key(given("code/reader.py")) != before


def test_options_seeds_and_ltesims_own_code_are_part_of_the_key(marks, tmp_path, monkeypatch):
    keys = [key("a", {"schedulers.a": {"kind": "code/mine.py", "fault": x}}) for x in "xy"]
    keys += [key(), key(settings={"seed": 2})]
    monkeypatch.setattr(checksums, "PACKAGE", shutil.copytree(checksums.PACKAGE, tmp_path / "copy"))
    assert key() == keys[2]
    (checksums.PACKAGE / "clock.py").write_text("")
    assert len({*keys, key()}) == 5


def test_a_result_outlives_a_move_a_comment_and_an_unrelated_file(marks, tmp_path, monkeypatch):
    before = key()
    monkeypatch.chdir(shutil.copytree(".", tmp_path / "moved"))
    Path("cell.toml").write_text("# a note\nseed = 1" + Path("cell.toml").read_text())
    Path("code/other.py").write_text("x = 1")
    assert key() == before


def test_a_module_is_followed_into_its_imports(marks):
    Path("policy_of_ours.py").write_text(
        "from ltesim.schedulers.paper.ea import EnergyAdaptive\n"
        "class Ours(EnergyAdaptive):\n    def later(self):\n        import late_import\n"
    )
    Path("late_import.py").write_text("x = 1")
    before = key("policy_of_ours:Ours")
    Path("late_import.py").write_text("x = 2")
    assert key("policy_of_ours:Ours") != before


def notebook(body="1", limit=1, state=1):
    cell = {"__name__": "__main__", "ltesim": ltesim, "LIMIT": limit}
    source = f"class Own(ltesim.Scheduler):\n def allocate(self, frame): return LIMIT + {body}"
    exec(compile(source, f"<cell {id(cell)}>", "exec"), cell)
    scheduler = cell["Own"]()
    scheduler.state = state
    return scheduler


def test_an_instance_is_known_by_its_code_its_globals_and_its_state(marks):
    assert key(notebook()) == key(notebook())
    others = [notebook(body="2"), notebook(limit=2), notebook(state=np.ones(2))]
    others.append(notebook(state=np.zeros(2)))
    assert len({key(scheduler) for scheduler in [notebook(), *others]}) == 5


def test_an_instance_that_cannot_travel_is_refused_by_name(marks):
    with pytest.raises(ltesim.InputError, match="Own cannot be sent"):
        key(notebook(limit=threading.Lock()))


def test_a_line_that_a_kill_cut_short_costs_only_its_own_run(tmp_path):
    result = {"summary": {"x": 0.1 + 0.2}, "notes": []}
    with open_journal(tmp_path) as journal:
        journal.add("a", result)
        journal.add("b", result)
    path = tmp_path / "sweep-runs.jsonl"
    path.write_bytes(path.read_bytes()[:-9])
    with open_journal(tmp_path) as journal:
        journal.add("c", result)
    with open_journal(tmp_path) as journal:
        assert journal.results == {"a": result, "c": result}


def test_a_folder_that_holds_anything_else_is_left_alone(marks):
    with pytest.raises(ltesim.InputError, match=r"holds clip\.csv"):
        ltesim.sweep("cell.toml", out="inputs")
    assert sorted(path.name for path in Path("inputs").iterdir()) == ["clip.csv", "drive.csv"]


def test_a_sweep_that_takes_long_to_check_says_how_far_it_is(monkeypatch, caplog):
    scenario, vary = ltesim.load_scenario("paper"), {"devices.count": range(1, 31)}
    monkeypatch.setattr(plan, "time", SimpleNamespace(monotonic=itertools.count(step=2).__next__))
    Campaign(scenario, vary, None, 1)  # at 2 s a combination
    assert [said.partition(" of 30 combinations")[0] for said in caplog.messages] == [
        "Checked 3", "Checked 14", "Checked 25",
    ]  # fmt: skip
