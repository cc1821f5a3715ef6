import pytest

import ltesim
from tests.cells import constant, flat_cell, stays


def idle_drx(cycle_ms, **group):
    wake = {"long_cycle_ms": cycle_ms, "on_duration_ms": 2, "offset_ms": 0}
    device = {"traffic": "none", "wake": wake, "profile": "tr38840", "receive_mw": 300} | group
    return ltesim.simulate(flat_cell(device, duration_s=cycle_ms * 20 / 1000))


@pytest.mark.parametrize(
    ("gap_ms", "cycle", "microjoules"),
    [
        (6, [("micro-sleep", 2, 8)], 6 * 45),  # light sleep would be cheaper, but takes 6 ms
        (8, [("light-sleep", 2, 4), ("waking", 4, 10)], 8 * 20 + 100),
        (20, [("light-sleep", 2, 16), ("waking", 16, 22)], 20 * 20 + 100),
        (38, [("deep-sleep", 2, 20), ("waking", 20, 40)], 38 * 1 + 450),
    ],
)
def test_a_device_sleeps_as_deep_as_the_gap_pays_for(gap_ms, cycle, microjoules):
    run = idle_drx(gap_ms + 2)
    assert stays(run)[: len(cycle) + 1] == [("listen", 0, 2), *cycle]
    assert run.summary["device_energy_j"] == pytest.approx(20 * (2 * 100 + microjoules) * 1e-6)


def test_a_device_stays_awake_when_waking_costs_more_than_sleep_saves():
    profile = {"receive_mw": 300, "listen_mw": 100, "sleep": [{"power_mw": 0, "wake_mj": 0.9}]}
    assert stays(idle_drx(10, profile=profile)) == [("listen", 0, 200)]
    assert stays(idle_drx(12, profile=profile))[1:3] == [("sleep", 2, 11.5), ("waking", 11.5, 12)]


def test_a_scheduled_device_cannot_know_that_the_next_frame_is_empty():
    group = {"traffic": constant(0.1, interval_ms=1000), "profile": "tr38840"}
    assert stays(ltesim.simulate(flat_cell(group, duration_s=0.04))) == [
        ("receive", 0, 0.5),
        ("light-sleep", 0.5, 14),
        ("waking", 14, 20),
        ("light-sleep", 20, 34),
        ("waking", 34, 40),
    ]


def test_an_always_on_device_listens_whenever_it_does_not_receive():
    group = {"traffic": constant(1), "wake": "always-on", "listen_mw": 400, "battery_wh": 8.3}
    run = ltesim.simulate(flat_cell(group, duration_s=0.02))
    assert stays(run) == [("receive", 0, 0.5), ("listen", 0.5, 20)]
    assert run.summary["mean_power_mw"] == pytest.approx(415)
    assert [run.summary["battery_hours"], run.devices.battery_hours[0]] == pytest.approx([20, 20])
