from functools import cache

import pytest

import ltesim
from ltesim.studies.tuning.search import Score, Search
from ltesim.studies.tuning.space import Space
from tests.studies.tuning.grids import CASES, full_grid, searched

SMALL = {
    "video": {
        "long_cycle_ms": [20, 40, 64, 80, 128, 160, 256, 320],
        "on_duration_ms": [1, 2, 4, 8, 10],
        "inactivity_ms": [0, 2, 4, 10, 20, 40],
    },
}
DRX = ltesim.load_scenario({"devices": [{"wake": "drx"}]})


@cache
def grid_of(case, small):
    return full_grid(CASES[case][0], (SMALL[case] if small else CASES[case][1]))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("case", "small", "at_most"),
    [
        ("video", True, {"delay_p95_ms": 60, "missed_share": 0}),
        ("video", True, {"delay_p95_ms": 100, "missed_share": 0}),
        slow("video", False, {"delay_p95_ms": 100, "missed_share": 0}),
        slow("bursts", False, {"delay_p95_ms": 100, "missed_share": 0}),
        slow("bursts", False, {"delay_p95_ms": 200, "missed_share": 0}),
        slow("stream", False, {"wait_s": 0.5}),
    ],
)
@pytest.mark.slow
def test_the_search_finds_a_full_grids_best_in_far_fewer_runs(case, small, at_most):
    (scenario, timers), grid = CASES[case], grid_of(case, small)
    choice, tried, _ = searched(scenario, SMALL[case] if small else timers, grid, at_most)
    allowed = {
        values: row["device_energy_j"]
        for values, row in grid.items()
        if all(row[name] is not None and row[name] <= most for name, most in at_most.items())
    }
    assert len(allowed) < len(grid)
    assert allowed[choice] == min(allowed.values())
    assert tried < len(grid) / (3 if small else 4)


def run(space, score, most=1000):
    seen = []

    def measure(points):
        seen.extend(points)
        return [Score(*score(*space.named(point).values())) for point in points]

    search = Search(space, measure, most)
    return search, list(space.named(search.run()).values()), seen


def test_it_trades_one_key_against_another_along_a_limit():
    # the least 100 - a - 3 b with a + 2 b <= 30 gives all it can to b; no single step leads there
    space = Space(DRX, {"devices.count": range(1, 30), "cell.subchannels": range(1, 13)})
    _, best, seen = run(space, lambda a, b: (max(a + 2 * b - 30, 0), 100 - a - 3 * b))
    assert best == [6, 12]
    assert len(seen) == len(set(seen))


def test_words_have_no_order_so_each_is_tried():
    costs = {"epa": 2, "eva": 9, "etu": 9, "none": 1, "rayleigh": 3}
    space = Space(DRX, {"devices.count": [1, 2], "channel.fading": list(costs)})
    assert run(space, lambda count, fading: (0, count + costs[fading]))[1] == [1, "none"]


def test_it_stops_at_its_budget_and_says_so():
    search, _, seen = run(Space(DRX, None), lambda *timers: (0, sum(timers)), most=25)
    assert (len(seen), search.cut_short) == (25, True)


def test_every_setting_that_it_tries_can_be_signalled():
    space = Space(DRX, None)
    search, _, seen = run(space, lambda long, wait, on, short, n: (0, -on - short - n + long / 9))
    assert not search.cut_short
    for long, _, on, short, count in (space.named(point).values() for point in seen):
        assert on <= (short or long)
        assert long % short == 0 if short else count == 2
    assert len({space.named(point)["devices.wake.short_cycle_ms"] for point in seen}) > 5
