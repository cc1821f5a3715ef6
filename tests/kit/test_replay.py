import json
import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ltesim
from ltesim import testing
from ltesim.cli import app
from ltesim.frame.codec import encode
from ltesim.results import store
from ltesim.testing import check, replay

SCENARIO = {"duration_s": 0.4, "cell": {"subchannels": 8}, "devices": [{"count": 4, "snr_db": 5}]}
NOISY = """
from pathlib import Path
import ltesim
Path("it-ran").touch()

class Noisy(ltesim.RankingScheduler):
    def __init__(self, boost: float = 1.0):
        self.boost = boost

    def rank(self, frame, slot):
        return self.rng.random(frame.devices)

    def allocate(self, frame):
        allocation = super().allocate(frame)
        allocation.power_w *= self.boost
        return allocation
"""


@pytest.fixture(autouse=True)
def _beside_a_scheduler_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noisy.py").write_text(NOISY)


def saved_run(scheduler=None, **changes):
    """Saves a run in `out`, and returns its frame 17 as a twin that captured it has it."""
    ltesim.simulate(SCENARIO | changes, scheduler, out="out")
    twin = ltesim.simulate(SCENARIO | changes | {"record": {"frames": [17]}}, scheduler)
    Path("it-ran").unlink(missing_ok=True)
    return encode(*twin.capture(17))


def edit_scenario(change):
    """Changes the run in `out` as its maker could have, checksum and all."""
    manifest = json.loads(Path("out/run.json").read_text())
    change(manifest["scenario"])
    manifest["checksum"] = store.manifest_checksum(manifest)
    Path("out/run.json").write_text(json.dumps(manifest))


def shown(result):
    return encode(result.frame, result.answers[0].allocation)


def test_a_run_opens_at_its_captured_frame_and_another_scheduler_gets_the_same_frame():
    run = ltesim.simulate(SCENARIO)
    result = replay(run, "ra")
    frame, allocation = run.capture(10)
    assert shown(result) == encode(frame, allocation)
    assert [(a.scheduler, a.saved) for a in result.answers] == [("ea", True), ("ra", False)]
    expected = ltesim.get_scheduler("ra").allocate(frame)
    assert (result.answers[1].allocation.owner == expected.owner).all()


@pytest.mark.parametrize("link", ["shannon", "lte"])
def test_a_frame_that_was_not_captured_is_simulated_again(link):
    changes = {"schedulers": {"v": {"kind": "ea-burst", "guard_ms": 150}}, "cell": {"link": link}}
    expected = saved_run("v", **changes)
    assert shown(replay("out", frame=17)) == expected


def test_a_frame_past_the_end_is_refused():
    with pytest.raises(ltesim.InputError, match="frames 0 to 19, not 20"):
        replay(ltesim.simulate(SCENARIO), frame=20)


def test_a_runs_own_scheduler_file_runs_only_when_it_is_named_and_unchanged():
    expected = saved_run(schedulers={"v": {"kind": "noisy.py", "boost": 0.5}}, scheduler="v")
    assert replay("out", "ea").passed
    with pytest.raises(ltesim.InputError, match=r"name it: --scheduler noisy\.py"):
        replay("out", "ea", frame=17)
    with pytest.raises(ltesim.InputError, match="v is not a scheduler"):
        replay("out", "v")
    assert not Path("it-ran").exists()

    assert shown(replay("out", "./noisy.py:Noisy", "ea", frame=17)) == expected
    Path("noisy.py").write_text(NOISY + "# edited")
    with pytest.raises(ltesim.InputError, match=r"(?s)noisy.py has changed.*record.frames=\[17\]"):
        replay("out", "noisy.py", frame=17)


def test_a_variant_in_a_saved_run_cannot_put_code_behind_a_registered_name():
    expected = saved_run()
    edit_scenario(lambda scenario: scenario.update(schedulers={"ea": {"kind": "noisy.py"}}))
    assert shown(replay("out", "ea", frame=17)) == expected
    assert not Path("it-ran").exists()


def test_a_run_of_an_instance_is_not_passed_off_as_one_with_default_options():
    scheduler = ltesim.get_scheduler("ea-burst", guard_ms=150)
    expected = saved_run(scheduler)
    with pytest.raises(ltesim.InputError, match="comes out differently"):
        replay("out", frame=17)
    assert shown(replay("out", scheduler, frame=17)) == expected


def test_input_files_must_be_found_and_unchanged(monkeypatch):
    Path("snr.csv").write_text("time_s,snr_db\n0,3\n0.2,12\n0.4,9\n")
    expected = saved_run(devices=[{"count": 3, "snr_trace": "snr.csv"}])
    shutil.copytree("out", "far/out")
    monkeypatch.chdir("far")
    assert shown(replay("../out", frame=17)) == expected  # the trace is beside that run
    with pytest.raises(ltesim.InputError, match=r"no file snr\.csv.*scenario's folder"):
        replay("out", frame=17)
    Path("snr.csv").write_text("time_s,snr_db\n0,4\n0.2,12\n0.4,9\n")
    with pytest.raises(ltesim.InputError, match=r"snr\.csv has changed"):
        replay("out", frame=17)


@pytest.mark.parametrize(
    "name", ["{}/snr.csv", "../snr.csv", "..\\snr.csv", "~/snr.csv", "up/snr.csv"]
)
def test_a_stored_name_leads_to_no_file_outside_the_two_folders(tmp_path, monkeypatch, name):
    Path("snr.csv").write_text("time_s,snr_db\n0,3\n0.2,12\n0.4,9\n")
    Path("inner").mkdir()
    monkeypatch.chdir("inner")
    monkeypatch.setattr("os.path.expanduser", lambda p: os.fspath(p).replace("~", str(tmp_path)))
    Path("up").symlink_to(tmp_path)
    expected = saved_run(devices=[{"count": 3, "snr_trace": name.format(tmp_path)}])
    with pytest.raises(ltesim.InputError, match="nothing outside them is read"):
        replay("out", frame=17)
    shutil.copy(tmp_path / "snr.csv", ".")
    assert shown(replay("out", frame=17)) == expected


def test_a_failure_file_shows_its_saved_answer_and_runs_no_code_unless_asked():
    (failure,) = check("noisy.py", options={"boost": 2}).failures
    Path("it-ran").unlink()
    result = replay(failure.file)
    assert [(answer.saved, answer.rule) for answer in result.answers] == [(True, "power-limit")]
    assert "--scheduler noisy.py" in result.notes[0]
    assert not Path("it-ran").exists()

    assert not replay(failure.file, "noisy.py").passed  # with the saved option
    assert replay(failure.file, "noisy.py", options={"boost": 1}).passed


def test_a_frame_of_a_run_is_saved_as_a_file_but_never_over_another():
    result = replay(ltesim.simulate(SCENARIO), frame=3)
    result.save("frame.json")
    assert shown(replay("frame.json")) == shown(result)
    with pytest.raises(ltesim.InputError, match="exists already"):
        result.save("noisy.py")


@pytest.mark.parametrize("value", [-1, "x", [[]], {"kind": 3}])
@pytest.mark.parametrize("key", ["seed", "scheduler", "failure", "earlier", "feedback"])
def test_damaged_notes_in_a_frame_file_are_bad_input(key, value):
    Path("frame.json").write_text(encode(ltesim.Frame([[1.0]], 1, 1), **{key: value}))
    with pytest.raises(ltesim.InputError, match=r"frame\.json"):
        replay("frame.json", "ea")


def test_a_frame_keeps_its_limits_and_an_answer_its_commands_through_a_file(tmp_path):
    frame = testing.hard_frames()["retransmissions"][0]
    answer = ltesim.Allocation.empty(frame)
    answer.owner[-1, 0], answer.power_w[-1, 0], answer.sleep[3] = 3, 1.0, True
    (tmp_path / "frame.json").write_text(encode(frame, answer, name="mine"))
    arguments = ["replay", str(tmp_path / "frame.json"), "--scheduler", "pf"]
    result = CliRunner().invoke(app, [*arguments, "--plot", str(tmp_path / "frame.png")])
    assert result.exit_code == 0
    text = " ".join(result.output.split())
    assert "Limits: groups of 2 blocks, 1.6 W a block, 12 control elements" in text
    assert f"Retransmissions take {(frame.retransmissions.power_w > 0).sum()} blocks" in text
    assert "mine (saved) sets sleep for the devices [3]" in text
    assert "mine goes past the station's limits, by number of slots: block groups in 1." in text
    assert "pf goes past" not in text


@pytest.mark.parametrize("index", [2, 3], ids=["captured", "simulated again"])
def test_a_networks_frame_is_that_of_the_cell_that_is_asked_for(index):
    scenario = {
        "duration_s": 0.1,
        "network": {"sites": [{"x_m": 0}, {"x_m": 900}]},
        "channel": {"shadowing_db": 0},
        "devices": [{"count": 1, "place": {"kind": "point", "at_m": [x, 50]}} for x in (900, 0)],
    }
    run = ltesim.simulate(scenario)
    frames = [ltesim.testing.replay(run, frame=index, cell=cell).frame for cell in (0, 1)]
    assert [frame.numbers.tolist() for frame in frames] == [[1], [0]]
    with pytest.raises(ltesim.InputError, match="No cell 2 ever serves"):
        ltesim.testing.replay(run, frame=index, cell=2)
