import importlib
import json
import sys
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from ltesim.schedulers.loading.registry import BUILT_IN, fresh, registered

MINE = """
import ltesim

class Mine(ltesim.RankingScheduler):
    "The shortest queue first."
    def rank(self, frame, slot):
        return -slot.remaining_bits
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    for name in [name for name in sys.modules if name.startswith("kit_")]:
        del sys.modules[name]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize("name", ["kit_a.py", "kit_a.py:Mine", "kit_a:Mine", "./kit_a.py:Alias"])
def test_a_scheduler_loads_from_a_file_or_a_module(name):
    write("kit_a.py", MINE + "Alias = Mine\nclass Abstract(ltesim.Scheduler): ...")
    assert ltesim.simulate({"duration_s": 0.1}, name).summary["scheduler"] == "Mine"


def test_a_file_and_its_neighbours_run_anew_and_apart_from_their_namesakes():
    for folder in ("one", "two"):
        write(f"{folder}/kit_helper.py", f"seen = ['{folder}']")
        write(f"{folder}/kit_late.py", f"where = '{folder}'")
        late = "    def late(self):\n        import kit_late\n        return kit_late.where\n"
        write(f"{folder}/mine.py", f"{MINE}{late}    from kit_helper import seen")
    for folder in ("one", "two", "one", "one"):
        scheduler = ltesim.get_scheduler(f"{folder}/mine.py")
        assert (scheduler.seen, scheduler.late()) == ([folder], folder)
        scheduler.seen.append("state")


def test_a_module_that_the_user_imports_from_the_same_folder_stays_imported(monkeypatch):
    write("mine.py", MINE)
    write("kit_notes.py", "")
    monkeypatch.syspath_prepend(Path.cwd())
    ltesim.get_scheduler("mine.py")
    notes = importlib.import_module("kit_notes")
    ltesim.get_scheduler("mine.py")
    assert sys.modules["kit_notes"] is notes


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (MINE, "kit_a.py:Mien", "has no scheduler Mien. Choose from: Mine."),
        (MINE, "kit_a.py:ltesim", "ltesim is not a subclass of ltesim.Scheduler"),
        (MINE, "kit_b.py", "kit_b.py: cannot read the scheduler file"),
        (MINE, "kit_b:Mine", "There is no module kit_b"),
        (MINE, "a/b:Mine", "neither a module's name nor a file"),
        (MINE, "ea-pak", "Did you mean ea-pack?"),
        (MINE + "class Other(Mine): ...", "kit_a.py", "Choose from: Mine, Other"),
        (MINE.replace("rank", "rnak"), "kit_a.py", "Mine must define rank"),
        ("class Mine: ...", "kit_a.py", "defines no subclass of ltesim.Scheduler"),
    ],
)
def test_a_scheduler_that_cannot_be_found_is_bad_input(text, name, words):
    write("kit_a.py", text)
    with pytest.raises(ltesim.InputError) as caught:
        ltesim.get_scheduler(name)
    assert words in str(caught.value)


@pytest.mark.parametrize("name", ["kit_a.py", "kit_a:Mine"])
@pytest.mark.parametrize("line", ["import kit_missing", "def broken(:", "raise SystemExit(0)"])
def test_a_file_that_fails_to_run_shows_its_own_line(name, line):
    write("kit_a.py", f"\n{line}\n")
    with pytest.raises(ltesim.SchedulerError, match=r'kit_a\.py", line 2') as caught:
        ltesim.get_scheduler(name)
    assert "importlib" not in str(caught.value)


def test_an_instance_that_cannot_be_copied_is_refused_with_a_way_out():
    scheduler = ltesim.get_scheduler("pf")
    scheduler.lock = threading.Lock()
    with pytest.raises(ltesim.InputError, match="Pass its class"):
        fresh(scheduler, {})


@pytest.fixture
def installed(monkeypatch):
    """A separate package, laid out as an installer leaves it, on the path for one test."""
    write("site/kit_plugin/__init__.py", MINE)
    info = "site/kit_plugin-1.0.dist-info"
    write(f"{info}/METADATA", "Metadata-Version: 2.1\nName: kit-plugin\nVersion: 1.0\n")
    write(
        f"{info}/entry_points.txt",
        "[ltesim.schedulers]\nshortest = kit_plugin:Mine [fast]\nea = kit_plugin:Mine\n"
        "gone = kit_gone:Mine\n",
    )
    monkeypatch.syspath_prepend(Path("site").resolve())


@pytest.mark.usefixtures("installed")
def test_a_scheduler_from_another_package_is_listed_passes_check_and_appears_in_compare():
    def output(command):
        result = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
        assert result.exit_code == 0
        return json.loads(result.stdout)

    assert output("list")["schedulers"]["shortest"] == "The shortest queue first."
    assert output("check shortest")["passed"]
    means = output("compare paper --schedulers ea,shortest --set duration_s=1 --workers 1")["means"]
    assert [mean["scheduler"] for mean in means] == ["ea", "shortest"]
    assert means[1]["delivered_share"] > 0.9


@pytest.mark.usefixtures("installed")
def test_a_package_cannot_replace_a_built_in_and_a_stale_entry_says_what_is_missing():
    assert registered()["ea"] == BUILT_IN["ea"]
    with pytest.raises(ltesim.InputError, match="gone is registered as kit_gone:Mine"):
        ltesim.get_scheduler("gone")
