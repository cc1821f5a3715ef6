import random
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import ltesim
from ltesim import testing
from ltesim.cli import app
from ltesim.schedulers.loading.registry import BUILT_IN
from tests.kit import broken

FILE = broken.__file__


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.slow
def test_every_built_in_scheduler_passes(name):
    report = testing.assert_passes(name)
    declined = {case.case for case in report.cases if case.status == "declined"}
    assert ("paper's cell" in declined) if name == "optimal" else not declined
    assert next(c for c in report.cases if c.case == "no demand").served_share is None
    assert not report.limits_passed
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("name", "rule", "case", "words"),
    [
        ("ReturnsNothing", "shape", "easy", "not NoneType"),
        ("Transposed", "shape", "easy", "not (slots, subchannels)"),
        ("FloatOwners", "shape", "easy", "must hold integers"),
        ("CountsFromOne", "owner", "easy", "has owner 1"),
        ("Loud", "power-limit", "easy", "above the cell's"),
        ("DividesByGain", "power", "dead subchannels", "has power nan"),
        ("PowersFreeBlocks", "power", "easy", "no owner"),
        ("WakesSleepers", "listening", "sleeping devices", "asleep"),
        ("OutstaysTheTimer", "listening", "inactivity timers", "asleep"),
        ("NeedsDemand", "exception", "no demand", "max(super().order(frame))"),
        ("NeedsTwoDevices", "exception", "one device", "IndexError"),
        ("AssumesFortySlots", "exception", "small cell", "IndexError"),
        ("Exits", "exception", "easy", "SystemExit"),
        ("SpendsTheDemand", "read-only", "easy", "frame.demand_bits[0] = 0"),
        ("UnlocksTheFrame", "read-only", "easy", "changed frame.gain"),
        ("GlobalNumpy", "determinism", "easy", "global state of numpy.random"),
        ("GlobalPython", "determinism", "easy", "global state of random"),
        ("SharesState", "determinism", "easy", "a second try differs"),
        ("Idle", "service", "easy", "sends none"),
        ("Silent", "service", "easy", "sends none"),
        ("DeclinesAll", "service", "easy", "Not today."),
        ("RanksNan", "rank", "easy", "NaN"),
        ("SleepsByNumber", "shape", "easy", "sleep must hold True or False"),
        ("ReleasesByTurns", "determinism", "easy", "release was set for the devices"),
        ("ReadsEveryGain", "skipping", "no demand", "Do not set skips_empty_frames"),
        ("CountsFrames", "skipping", "light run", "Do not set skips_empty_frames"),
        ("BadFeedback", "exception", "light run", "log takes one number"),
        ("Tires", "power-limit", "light run", "after 3 earlier frames"),
    ],
)
def test_a_broken_scheduler_is_caught_and_its_command_replays_the_fault(name, rule, case, words):
    (failure,) = testing.check(f"{FILE}:{name}").failures
    assert (failure.rule, failure.case) == (rule, case)
    assert f'Rule "{rule}" is broken' in str(failure)
    assert words in str(failure)

    program, *arguments, plot_flag, _ = shlex.split(failure.command)
    assert (program, plot_flag) == ("ltesim", "--plot")
    replayed = CliRunner().invoke(app, arguments)
    assert replayed.exit_code == 1
    assert failure.message.splitlines()[-1] in replayed.stdout

    mended = testing.replay(failure.file, broken.Sound)
    assert mended.passed
    assert mended.frame.devices <= 2
    assert mended.frame.slots * mended.frame.subchannels <= 4


def test_passing_a_stations_limits_is_reported_and_is_no_failure():
    class Narrow(broken.Sound):
        """In the first slot, one block at full power for each of the first two devices."""

        def allocate(self, frame):
            if frame.limits.group_blocks == 1:
                return super().allocate(frame)
            allocation = ltesim.Allocation.empty(frame)
            allocation.owner[0, :2], allocation.power_w[0, :2] = [0, 1], frame.max_power_w / 2
            return allocation

    report = testing.assert_passes(Narrow)
    cases = {case.case: case.limits_passed for case in report.cases}
    assert cases["easy"] is None
    assert cases["station's limits"] == {"block_groups": 4, "block_power": 4, "control_channel": 0}
    assert "block groups in 8, a block's power in 8.\nThat is no failure" in str(report)


def test_an_unseeded_generator_is_caught():
    (failure,) = testing.check(broken.Unseeded).failures
    assert failure.rule == testing.replay(failure.file, broken.Unseeded).answers[0].rule
    assert failure.rule == "determinism"


def test_a_scheduler_may_draw_from_its_rng_reuse_its_arrays_and_start_slowly():
    class Odd(broken.Sound):
        kept = None

        def order(self, frame):
            return [] if self.kept is None else self.rng.permutation(super().order(frame))

        def finish(self, frame, allocation):
            self.kept = self.kept or allocation
            self.kept.owner[:], self.kept.power_w[:] = allocation.owner, allocation.power_w
            return self.kept

    report = testing.assert_passes(Odd)
    assert (report.distances[0].served_share, report.distances[0].over_ea) == (0, 0)


def test_time_fails_only_above_a_limit_that_the_user_sets():
    cases = {case.case: case for case in testing.assert_passes(broken.Slow).cases}
    assert cases["overload"].median_ms >= 2  # it sleeps for that long
    report = testing.check(broken.Slow, max_ms=1.9)
    assert {case.case: case.rule for case in report.cases}["overload"] == "time"


def test_the_distances_are_those_of_a_calculation_from_the_frames():
    mine, ea, pack = testing.check(broken.Sound).distances[:3]
    frames = testing.hard_frames()["paper's cell"]
    outcomes = [ltesim.evaluate(f, ltesim.get_scheduler("ea").allocate(f)) for f in frames]
    frames = [frame for frame, outcome in zip(frames, outcomes, strict=True) if outcome.served]
    energy_j = np.mean([frame.slot_energy_j.sum() for frame in frames])  # a slot for each device
    carried = [90 * np.log2(1 + f.gain * 0.4 / f.noise_w).sum(axis=1) for f in frames]
    demand = np.array([frame.demand_bits for frame in frames])
    assert mine.device_energy_j == pytest.approx(energy_j)
    assert mine.served_share == pytest.approx(np.minimum(carried, demand).sum() / demand.sum())
    assert mine.transmit_energy_j == pytest.approx(20 * 20 * 0.5e-3)
    assert mine.over_bound == pytest.approx(energy_j / np.mean([*map(ltesim.lower_bound, frames)]))
    assert mine.over_ea == pytest.approx(energy_j / ea.device_energy_j)
    assert mine.over_ea_pack == pytest.approx(energy_j / pack.device_energy_j)
    assert ea.served_share == pack.served_share == 1


def test_a_check_leaves_the_global_random_state_as_it_was():
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    testing.check(broken.Sound)
    assert random.getstate() == python
    np.testing.assert_equal(np.random.get_state(), numpy)  # noqa: NPY002


def test_a_saved_failure_overwrites_nothing():
    first = Path(testing.check(broken.Exits).failures[0].file)
    assert testing.check(broken.Exits).failures[0].file == str(first)
    first.write_text("my notes")
    second = Path(testing.check(broken.Exits).failures[0].file)
    assert second != first
    assert first.read_text() == "my notes"


def test_a_failure_that_cannot_be_saved_is_still_reported():
    Path("taken").write_text("")
    with pytest.raises(AssertionError, match=r'(?s)Rule "exception".*could not be saved in taken'):
        testing.assert_passes(broken.Exits, out="taken")


def test_an_instance_is_named_in_the_command_only_if_its_class_fails_alike():
    assert f"--scheduler {FILE}:Loud" in testing.check(broken.Loud(2)).failures[0].command
    (failure,) = testing.check(broken.Loud(-1)).failures
    assert "--scheduler" not in failure.command
    assert testing.replay(failure.file, broken.Loud(-1)).answers[0].rule == "power"


def test_an_interrupt_says_where_the_scheduler_was():
    class Stuck(broken.Sound):
        def powers(self, frame, device):
            if not frame.gain[device].any():
                raise KeyboardInterrupt
            return 0.0

    with pytest.raises(KeyboardInterrupt) as stop:
        testing.check(Stuck)
    assert 'the case "dead device"' in stop.value.__notes__[0]
    assert "in powers" in stop.value.__notes__[0]
