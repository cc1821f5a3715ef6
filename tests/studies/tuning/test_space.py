import tomllib

import pytest

import ltesim
from ltesim.studies.tuning.pasting import changed_lines
from ltesim.studies.tuning.space import Space

WAKE = "devices.wake."


def scenario(*wakes):
    return ltesim.load_scenario({"devices": [{"count": 1, "wake": wake} for wake in wakes]})


def test_an_operators_timers_are_the_start_and_its_release_is_searched_too():
    space = Space(scenario({"kind": "drx", "operator": "verizon"}), None)
    assert {key.removeprefix(WAKE): x for key, x in space.settings(space.start).items()} == {
        "long_cycle_ms": 320,
        "inactivity_ms": 200,
        "on_duration_ms": 10,
        "short_cycle_ms": 40,
        "short_cycles": 4,
        "idle_after_ms": 10_200,
        "paging_cycle_ms": 1280,
    }


def test_each_timer_goes_only_to_the_groups_that_have_it():
    mixed = scenario("always-on", "drx", {"kind": "drx", "idle_after_ms": 4000})
    space = Space(mixed, None)
    always, plain, released = (g.wake for g in mixed.changed(space.settings((0,) * 7)).devices)
    assert always.kind == "always-on"
    assert (plain.long_cycle_ms, plain.idle_after_ms) == (10, None)
    assert (released.long_cycle_ms, released.idle_after_ms) == (10, 500)


def test_a_shorter_long_cycle_takes_the_other_timers_down_with_it():
    wake = {"kind": "drx", "long_cycle_ms": 320, "short_cycle_ms": 80, "on_duration_ms": 50}
    space = Space(scenario(wake), None)
    moved = space.named(space.moved(space.start, 0, space.axes[0].values.index(20)))
    assert [moved[WAKE + key] for key in ("short_cycle_ms", "on_duration_ms")] == [20, 20]


def test_cycles_that_a_fixed_offset_or_short_cycle_rules_out_are_passed_over():
    space = Space(
        scenario({"kind": "drx", "long_cycle_ms": 80, "short_cycle_ms": 40, "offset_ms": 50}),
        {WAKE + "long_cycle_ms": None},
    )
    moved = (space.moved(space.start, 0, i) for i in range(len(space.axes[0].values)))
    cycles = [space.named(point)[WAKE + "long_cycle_ms"] for point in moved if point]
    assert cycles == [80, 160, 320, 640, 1280, 2560]


@pytest.mark.parametrize(
    "settings",
    [
        {WAKE + "long_cycle_ms": 640, WAKE + "short_cycle_ms": 0},
        {"devices[1].wake.idle_after_ms": 500, "cell.frame_ms": 5},
        {"scheduler": {"kind": "pf", "group_blocks": 2}, "schedulers.rr.group_blocks": 3},
        {"cell.link": "lte", "devices.traffic.deadline_ms": 90},
    ],
)
def test_the_lines_replace_a_files_own_to_give_the_tuned_scenario(settings):
    wake = {"kind": "drx", "operator": "att"}
    file = {"devices": [{"name": 'a "b"\n[c]', "wake": wake}, {"count": 2, "wake": wake}]}
    before = ltesim.load_scenario(file)
    lines = tomllib.loads(changed_lines(before, before.changed(settings)))
    groups = zip(file["devices"], lines.get("devices", [{}, {}]), strict=True)
    pasted = ltesim.load_scenario(lines | {"devices": [old | new for old, new in groups]})
    assert pasted.model_dump() == before.changed(settings).model_dump()
