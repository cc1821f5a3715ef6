import numpy as np
import pytest

import ltesim

SCENARIO = {"duration_s": 0.4, "devices": [{"count": 4, "snr_db": -8}]}


class Diarist(ltesim.RankingScheduler):
    def __init__(self):
        self.seen = []

    def rank(self, frame, slot):
        return frame.demand_bits

    def allocate(self, frame):
        self.seen.append(frame.index)
        self.log(calls=len(self.seen), draw=self.rng.random())
        return super().allocate(frame)

    def feedback(self, feedback):
        self.log(heard=feedback.frame.index, sent_bits=feedback.sent_bits.sum())
        self.log(wake_slots=feedback.wake_slots.sum(), block_errors=feedback.block_errors.sum())
        self.log(delivered_bits=feedback.delivered_bits.sum())


def log_of(run):
    return run.log.pivot(index="frame", columns="name", values="value")


def test_every_run_of_an_instance_starts_from_its_state_and_leaves_it_alone():
    scheduler = Diarist()
    for _ in range(2):
        assert log_of(ltesim.simulate(SCENARIO, scheduler)).calls.tolist() == list(range(1, 21))
    assert scheduler.seen == []


def test_the_generator_follows_the_seed():
    first, again, other = (
        log_of(ltesim.simulate(SCENARIO, Diarist, seed=seed)).draw.tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(("link", "slots"), [("shannon", 1), ("lte", 2)])
def test_feedback_agrees_with_the_frames_table(link, slots):
    run = ltesim.simulate(SCENARIO | {"cell": {"link": link}}, Diarist)
    log, frames = log_of(run), run.frames
    assert log.heard.tolist() == list(range(20))
    assert frames.delivered_bits.sum() > 0
    np.testing.assert_allclose(log.sent_bits, frames.sent_bits)
    np.testing.assert_array_equal(log.wake_slots * slots, frames.wake_slots)
    np.testing.assert_array_equal(log.block_errors, frames.block_errors)
    np.testing.assert_array_equal(log.delivered_bits[:-1], frames.delivered_bits[:-1])


def test_the_log_is_saved_with_the_run(tmp_path):
    ltesim.simulate(SCENARIO, Diarist, out=tmp_path / "out")
    assert log_of(ltesim.load_run(tmp_path / "out")).calls.tolist() == list(range(1, 21))


@pytest.mark.parametrize("value", ["3", None, [1], np.ones(1)])
def test_the_log_takes_only_single_numbers(value):
    with pytest.raises(TypeError, match="but level is"):
        Diarist().log(level=value)


@pytest.mark.parametrize("method", ["rank", "feedback"])
def test_an_exception_names_the_scheduler_the_frame_and_its_own_line(method):
    def fail(self, *arguments):
        return 1 / 0

    with pytest.raises(ltesim.SchedulerError) as caught:
        ltesim.simulate(SCENARIO, type("Mine", (Diarist,), {method: fail}))
    caught.match(r"^Mine, frame \d+ \([\d.]+ s\): raised ZeroDivisionError")
    assert "return 1 / 0" in str(caught.value)
    assert "ranking.py" not in str(caught.value)


def test_a_subclass_inherits_neither_its_name_nor_the_claim_to_ignore_slot_energy():
    class Mine(type(ltesim.get_scheduler("pf"))):
        pass

    assert (Mine.name, Mine.uses_slot_energy) == ("Mine", True)
