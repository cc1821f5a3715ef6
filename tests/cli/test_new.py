import runpy
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new(*arguments):
    return CliRunner().invoke(app, ["new", *arguments], catch_exceptions=False)


def test_a_new_scheduler_passes_its_own_tests_and_serves_the_papers_cell():
    assert new("scheduler", "ideas/my-idea").exit_code == 0
    module = runpy.run_path("ideas/test_my_idea.py")
    tests = [test for name, test in module.items() if name.startswith("test_")]
    assert len(tests) == 2
    for test in tests:
        test()
    run = ltesim.simulate({"duration_s": 2}, "ideas/my_idea.py")
    assert run.summary["delivered_share"] > 0.9
    assert set(run.log.name) == {"held_devices", "dropped_bits_so_far"}


@pytest.mark.parametrize(
    ("name", "file", "cls"),
    [("MyIdea", "my_idea.py", "MyIdea"), ("edf2.py", "edf2.py", "Edf2"), ("été", "été.py", "Été")],
)
def test_the_file_and_the_class_are_named_as_python_names_them(name, file, cls):
    new("scheduler", name)
    assert ltesim.get_scheduler(file).name == cls


@pytest.mark.parametrize("name", ["", "2fast", "a.b", "none", "class", "random", "numpy", "x/"])
def test_a_name_that_python_cannot_use_is_refused(name):
    assert new("scheduler", name).exit_code == 2
    assert not list(Path().iterdir())


def test_a_new_scenario_runs_under_its_scheduler_and_its_variant():
    assert new("scenario", "my cell").exit_code == 0
    for scheduler in (None, "patient"):
        run = ltesim.simulate(ltesim.load_scenario("my cell.toml", {"duration_s": 2}), scheduler)
        assert set(run.devices.group) == {"viewers", "callers"}
        assert run.summary["delivered_share"] > 0.9


@pytest.mark.parametrize(
    ("kind", "taken"),
    [("scheduler", "mine.py"), ("scheduler", "test_mine.py"), ("scenario", "mine.toml")],
)
def test_nothing_is_written_if_one_of_the_files_exists(kind, taken):
    Path(taken).write_text("my work")
    result = new(kind, "mine")
    assert result.exit_code == 2
    assert f"{taken} exists already" in result.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {taken: "my work"}
