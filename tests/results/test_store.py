import json
import pickle
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import ltesim
from ltesim import InputError
from ltesim.report.export import export_run

SHORT = ltesim.load_scenario("paper", {"duration_s": 0.4, "record.grants": True})
TABLES = ["devices", "states", "frames", "pictures", "transfers", "log", "grants"]


def contents(folder):
    return {str(path): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def command(out, *before):
    script = ";".join([*before, "from ltesim.cli import app", "app()"])
    return [sys.executable, "-c", script, "run", "paper", "--set", "duration_s=3000", "--out", out]


def test_a_run_is_the_same_in_memory_saved_and_streamed(tmp_path):
    run = ltesim.simulate(SHORT)
    run.save(tmp_path / "saved")
    streamed = ltesim.simulate(SHORT, out=tmp_path / "streamed")
    for other in (streamed, *(ltesim.load_run(tmp_path / name) for name in ("saved", "streamed"))):
        assert (other.summary, other.scenario) == (run.summary, run.scenario)
        assert (other.capture(10)[0].gain == run.capture(10)[0].gain).all()
        for table in TABLES:
            pd.testing.assert_frame_equal(
                getattr(other, table), getattr(run, table), check_exact=True
            )


def test_the_stored_scenario_gives_the_run_again(tmp_path):
    run = ltesim.simulate(
        SHORT.changed({"schedulers.rr.split": "frequency"}), "rr", seed=9, out=tmp_path / "a"
    )
    manifest = json.loads((tmp_path / "a" / "run.json").read_text())
    assert (manifest["format_version"], manifest["seed"]) == (2, 9)
    assert ltesim.simulate(manifest["scenario"]).summary == run.summary


def test_a_table_that_was_not_recorded_says_how_to_get_it():
    with pytest.raises(InputError, match=r"record\.channel = true"):
        _ = ltesim.simulate(SHORT).channel


@pytest.mark.parametrize("can_exchange", [True, False])
def test_an_earlier_run_is_replaced_whole(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr("ltesim.results.folder._exchanged", lambda *_: False)
    ltesim.simulate(SHORT, out=tmp_path / "out")
    ltesim.simulate(SHORT.changed({"record.grants": False}), "ra", out=tmp_path / "out")
    assert ltesim.load_run(tmp_path / "out").summary["scheduler"] == "ra"
    assert not (tmp_path / "out" / "grants.parquet").exists()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("name", ["notes.txt", "run.json", "states.parquet"])
def test_a_folder_that_holds_anything_else_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"holds {name}"):
        ltesim.simulate(SHORT, out=tmp_path)
    assert contents(tmp_path) == {str(tmp_path / name): b"{}"}


@pytest.mark.parametrize("can_exchange", [True, False])
def test_what_file_managers_and_notebooks_leave_blocks_no_save_and_is_kept(
    tmp_path, monkeypatch, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr("ltesim.results.folder._exchanged", lambda *_: False)
    run = ltesim.simulate(SHORT)
    names = [".DS_Store", "Thumbs.db", "desktop.ini", "._run.json", ".ipynb_checkpoints/a.ipynb"]
    for save in run.save, lambda out: export_run(run, out, "csv"):
        out = tmp_path / save.__name__.strip("<>")
        (out / ".ipynb_checkpoints").mkdir(parents=True)
        for name in names:
            (out / name).write_text(name)
        save(out)
        save(out)
        assert [(out / name).read_text() for name in names] == names


def test_a_draft_that_is_being_written_is_not_cleared_away_by_another_save(tmp_path):
    run = ltesim.simulate(SHORT)
    ltesim.simulate(
        SHORT, "ra", out=tmp_path / "out", progress=lambda _: run.save(tmp_path / "out")
    )
    assert ltesim.load_run(tmp_path / "out").summary["scheduler"] == "ra"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_file_that_appears_during_the_run_is_kept_and_so_are_both_results(tmp_path):
    ltesim.simulate(SHORT, out=tmp_path / "out")
    with pytest.raises(InputError, match=r"holds notes.txt.* The new results are in"):
        ltesim.simulate(
            SHORT,
            "ra",
            out=tmp_path / "out",
            progress=lambda _: (tmp_path / "out/notes.txt").touch(),
        )
    assert [ltesim.load_run(p).summary["scheduler"] for p in sorted(tmp_path.iterdir())] == [
        "ea",
        "ra",
    ]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_the_earlier_result_and_nothing_that_opens(tmp_path, stop):
    ltesim.simulate(SHORT, out=tmp_path / "out")
    before = contents(tmp_path / "out")
    usual_ctrl_c = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen(
        command(tmp_path / "out", usual_ctrl_c), stderr=subprocess.PIPE
    ) as process:
        while process.poll() is None and not list(tmp_path.glob(".*/states.parquet")):
            time.sleep(0.01)
        process.send_signal(stop)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert contents(tmp_path / "out") == before
    for draft in tmp_path.glob(".*"):
        with pytest.raises(InputError, match="not a saved run"):
            ltesim.load_run(draft)
    ltesim.simulate(SHORT, out=tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_disk_that_takes_no_more_leaves_the_earlier_result(tmp_path):
    ltesim.simulate(SHORT, out=tmp_path / "out")
    before = contents(tmp_path)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))"
    limit += "; import sys; sys.dont_write_bytecode = True"  # or a cut .pyc would be kept
    done = subprocess.run(command(tmp_path / "out", limit), capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.strip() == f"{tmp_path / 'out'}: File too large. Nothing there was changed."
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("states.parquet", lambda data: data[:-9], "states.parquet is damaged"),
        ("pictures.parquet", None, "pictures.parquet is missing"),
        ("run.json", lambda data: data[:50], "run.json is damaged"),
        ("run.json", lambda data: data.replace(b'_version": 2', b'_version": 3'), "Upgrade"),
        ("run.json", lambda data: data.replace(b'"states":', b'"../x":'), "run.json is damaged"),
    ],
)
def test_a_damaged_or_newer_run_does_not_open(tmp_path, name, damage, message):
    ltesim.simulate(SHORT, out=tmp_path)
    path = tmp_path / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(InputError, match=message):
        ltesim.load_run(tmp_path)


def test_a_run_never_shows_the_tables_of_the_one_that_replaced_it(tmp_path):
    streamed = ltesim.simulate(SHORT, out=tmp_path)
    loaded = ltesim.load_run(tmp_path)
    ltesim.simulate(SHORT, "ra", out=tmp_path)
    assert loaded.devices.energy_j.sum() == pytest.approx(streamed.summary["device_energy_j"])
    with pytest.raises(InputError, match="Another run replaced"):
        _ = streamed.devices


def test_a_streamed_run_says_what_became_of_its_folder_and_its_pickle_needs_none(tmp_path):
    out = tmp_path / "x"
    first = ltesim.simulate(SHORT, out=out)
    pickled = pickle.dumps(first)
    second = ltesim.simulate(SHORT, "ra", out=out)
    with pytest.raises(InputError, match="Another run replaced"):
        _ = first.devices
    (out / "states.parquet").write_bytes(b"")
    with pytest.raises(InputError, match="damaged"):
        _ = second.states
    shutil.rmtree(out)
    with pytest.raises(InputError, match="moved or removed"):
        _ = second.devices
    kept, fresh = pickle.loads(pickled), ltesim.simulate(SHORT)
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(kept, table), getattr(fresh, table))
