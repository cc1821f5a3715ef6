import numpy as np
import pytest

import ltesim
from tests.cells import constant, fault, flat_cell


def test_a_15_ms_deadline_is_met_by_a_station_that_decides_each_millisecond():
    assert ltesim.simulate(fault("short-deadline")).summary["delivered_share"] < 0.01
    quick = ltesim.simulate(fault("short-deadline", {"cell.frame_ms": 1}))
    assert quick.summary["delivered_share"] > 0.99


@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("frame_ms", [1, 2, 4, 5, 10, 20])
def test_a_packet_waits_half_a_frame_on_average(frame_ms, link):
    traffic = constant(1, interval_ms=20.5)  # it arrives in every slot of a frame in turn
    scenario = flat_cell({"snr_db": 40, "traffic": traffic}, link=link, duration_s=0.82)
    summary = ltesim.simulate(scenario.changed({"cell.frame_ms": frame_ms})).summary
    assert summary["delay_mean_ms"] == (frame_ms - 0.5) / 2 + (1 if link == "lte" else 0.5)


def test_the_channel_is_the_same_at_any_frame_length():
    def gain(frame_ms):
        settings = {
            "cell.frame_ms": frame_ms,
            "record.frames": [120 // frame_ms],
            "duration_s": 0.2,
        }
        return (
            ltesim.simulate(ltesim.load_scenario("paper", settings))
            .capture(120 // frame_ms)[0]
            .gain
        )

    np.testing.assert_array_equal(gain(1), gain(20))


def test_only_a_scheduler_that_says_so_is_spared_empty_frames_and_it_misses_no_feedback():
    class Counting(type(ltesim.get_scheduler("pf"))):
        def feedback(self, feedback):
            self.log(delivered=feedback.delivered_bits[0], dropped=feedback.dropped_bits[0])

    class Sparing(Counting):
        skips_empty_frames = True

    traffic = constant(1, interval_ms=100, deadline_ms=30)
    wake = {"long_cycle_ms": 200, "offset_ms": 0}  # so every other packet is late
    scenario = flat_cell({"traffic": traffic, "wake": wake}, duration_s=0.9, record={"frames": []})
    every, some = (ltesim.simulate(scenario, one).log for one in (Counting, Sparing))
    assert every.frame.nunique() == 45
    assert some.frame.unique().tolist() == [0, 10, 20, 30, 40]
    for log in (every, some):
        assert log.groupby("name").value.sum().to_dict() == {"delivered": 500, "dropped": 400}


def test_a_frame_length_that_lte_cannot_repeat_in_20_ms_is_refused():
    with pytest.raises(ltesim.InputError, match=r"cell\.frame_ms should be 1, 2, 4, 5, 10 or 20"):
        ltesim.load_scenario("paper", {"cell.frame_ms": 3})
