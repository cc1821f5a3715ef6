"""Unless said, segments last 2 s and have 2 Mbit, and times are worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ltesim.errors import InputError, SchedulerError
from ltesim.traffic.path import NetworkPath
from ltesim.traffic.stream.abr.base import BitrateRule
from ltesim.traffic.stream.marks import PLAYERS, Marks
from ltesim.traffic.stream.movie import synthetic_movie
from tests.connections import OverPath, start_player, steady_movie, trace, watch

ENDLESS = steady_movie(1, loops=True)
FAST, SLOW = trace((1, 4000)), trace((1, 500))  # a segment in 0.5 s, and in 4 s


def column(rows, name):
    return pytest.approx([getattr(row, name) for row in rows], nan_ok=True, abs=1e-6)


def test_a_full_buffer_asks_for_a_segment_whenever_one_fits():
    _, rows = watch(steady_movie(6), FAST, marks=Marks(6))
    assert column(rows, "request_s") == [0, 0.5, 1, 2.5, 4.5, 6.5]
    assert column(rows, "buffer_s") == [2, 3.5, 5, 5.5, 5.5, 5.5]


def test_a_low_mark_makes_bursts():
    _, rows = watch(steady_movie(7), FAST, marks=Marks(6, refill_s=1))
    assert column(rows, "request_s") == [0, 0.5, 1, 5.5, 6, 6.5, 11.5]


def test_a_slow_link_stalls_before_each_segment_and_the_movies_end_is_no_stall():
    seen, rows = watch(steady_movie(3), SLOW)
    assert column(rows, "wait_s") == [4, 2, 2]
    assert seen[:5] == pytest.approx((1000, 4, 4, 2, 0))
    assert (seen.qoe, seen.watched_s, seen.wasted_bits) == pytest.approx((1 - 4.3 * 2, 6, 0))
    assert math.isnan(seen.quality)


def test_play_starts_and_resumes_at_its_thresholds_or_with_the_last_segment():
    seen, rows = watch(steady_movie(7), SLOW, marks=Marks(start_s=3, resume_s=6))
    assert column(rows, "play_s") == [8, 10, 12, 24, 26, 28, 30]
    seen, rows = watch(steady_movie(5), SLOW, marks=Marks(start_s=3, resume_s=6))
    assert column(rows, "play_s") == [8, 10, 12, 20, 22]
    assert (seen.startup_s, seen.stall_s, seen.stalls) == pytest.approx((8, 6, 1))


def test_a_threshold_that_the_buffer_cannot_reach_starts_play_when_it_is_full():
    seen, _ = watch(steady_movie(9), FAST, marks=Marks(5, start_s=5))
    assert (seen.startup_s, seen.watched_s) == pytest.approx((1, 18))


def test_a_viewer_who_never_starts_is_the_worst_and_not_the_best():
    player = start_player(replace(ENDLESS, quality=np.array([[90.0]])), trace((1, 1)), join=2000)
    player.env.run(22_000)
    seen = player.close(22_000, partial_bits=10_000)
    assert seen == pytest.approx((0, 10, 0, 0, 0, -43, 0, 10_000, 0))
    assert column(player.rows, "wait_s") == [10]
    assert column(player.rows, "arrival_s") == [math.nan]


def test_a_stall_that_the_runs_end_cuts_short_counts():
    seen, rows = watch(ENDLESS, trace((1, 4000), (100, 0)), until_s=10)
    assert (seen.stall_s, seen.stalls, seen.qoe) == pytest.approx((5.5, 1, 1 - 4.3 * 5.5))
    assert column(rows, "wait_s") == [0.5, 0, 5.5]


def test_a_viewer_who_leaves_early_wastes_the_buffer_and_asks_for_no_more():
    seen, rows = watch(ENDLESS, FAST, marks=Marks(6), watch_s=3)
    assert column(rows, "watched_s") == [2, 1, 0, 0]
    assert (seen.wasted_bits, seen.stalls) == (5_000_000, 0)


def test_a_viewer_who_leaves_as_the_buffer_runs_dry_has_no_stall():
    seen, rows = watch(ENDLESS, SLOW, watch_s=2)
    assert (seen.stalls, seen.wasted_bits, len(rows)) == (0, 2_000_000, 2)


def test_a_closed_player_asks_for_nothing_and_its_record_stays():
    player = start_player(ENDLESS, FAST)
    player.env.run(2500)
    seen = player.close(2500)
    player.env.run()
    assert len(player.connection.asked) == 3
    assert player.close(9000) == seen
    assert seen.wasted_bits == 4_000_000 - 750_000


def test_the_buffer_counts_a_segment_from_its_last_bit_though_the_player_hears_of_it_early():
    player = start_player(ENDLESS, lambda env: OverPath(env, NetworkPath(trace=FAST), lambda: -40))
    player.env.run(1980)
    assert [player.buffer_s(slot) for slot in (1980, 2001)] == pytest.approx([1.51, 3.4995])
    assert player.connection.asked == pytest.approx([0, 1000])


def test_hearing_late_moves_the_next_request_and_not_the_start_of_play():
    seen, rows = watch(
        steady_movie(2), lambda env: OverPath(env, NetworkPath(trace=FAST), lambda: 40)
    )
    assert seen.startup_s == pytest.approx(0.5)
    assert column(rows, "arrival_s") == [0.5, 1.02]


@pytest.mark.parametrize("seed", range(20))
def test_time_and_bits_add_up_on_any_network(seed):
    rng = np.random.default_rng(seed)
    periods = [(rng.uniform(1, 20), rng.choice([0, 200, 3000, 20_000]), 30) for _ in range(8)]
    path = NetworkPath(trace=trace(*periods, (1, 500, 0)))
    marks = Marks(30, *rng.uniform(1, 30, 3))
    rule = ["fixed", "throughput", "bola", "bba", "mpc"][seed % 5]
    seen, rows = watch(
        synthetic_movie(rng),
        lambda env: OverPath(env, path, lambda: rng.uniform(-40, 40)),
        until_s=200,
        rule=rule,
        marks=marks,
    )
    assert seen.startup_s + seen.stall_s + seen.watched_s == pytest.approx(200)
    assert sum(row.wait_s for row in rows) == pytest.approx(seen.startup_s + seen.stall_s)
    used = sum(row.bits * row.watched_s / 4 for row in rows)
    assert used + seen.wasted_bits == pytest.approx(sum(row.bits for row in rows), abs=1)
    assert not any(row.buffer_s > 30 + 1e-6 or row.play_s < row.arrival_s - 1e-6 for row in rows)


def test_an_endless_movie_leaves_only_its_buffer_with_the_player():
    player = start_player(ENDLESS, FAST)
    player.env.run(2000 * 2000)
    player.rows.clear()
    player.close(2000 * 2000)
    assert len(player.rows) <= 14


@pytest.mark.parametrize(
    ("name", "level", "segments", "most_s"),
    [
        ("exoplayer", 0, 200, 50),
        ("dash.js", 0, 200, 18),
        ("dash.js", 1, 200, 30),
        ("dash.js", 1, 300, 60),
        ("hls.js", 0, 200, 120),  # 60 MB at 4 Mbit/s
        ("hls.js", 1, 200, 30),
    ],
)
def test_presets_fill_to_their_players_marks(name, level, segments, most_s):
    class Same(BitrateRule):
        def choose(self, request):
            return level

    movie = steady_movie(segments, (4000, 20_000))
    _, rows = watch(movie, trace((1, 1e7)), rule=Same(), marks=PLAYERS[name])
    assert max(row.buffer_s for row in rows) == pytest.approx(most_s, abs=0.01)


def test_bit_rate_and_quality_are_means_over_what_was_seen():
    movie = steady_movie(9, (1000, 2000), quality=np.tile([40.0, 70.0], (9, 1)))
    seen, _ = watch(movie, FAST, start_level=0, watch_s=3)
    assert (seen.mean_bitrate_kbps, seen.quality) == pytest.approx((4000 / 3, 50))
    assert (seen.switches, seen.qoe) == pytest.approx((1, 2 - 1))


@pytest.mark.parametrize(
    ("answer", "message"),
    [(lambda: -1, "chose -1"), (lambda: 0.0, "chose 0.0"), (lambda: 1 / 0, "ZeroDivisionError")],
)
def test_a_faulty_rule_is_named_with_the_segment(answer, message):
    class Mine(BitrateRule):
        def choose(self, request):
            return answer()

    with pytest.raises(SchedulerError, match=f"Mine, segment 1: .*{message}"):
        watch(ENDLESS, FAST, rule=Mine())


def test_settings_that_do_not_suit_the_movie_are_refused():
    with pytest.raises(InputError, match="too little for a segment of 2 s"):
        start_player(ENDLESS, FAST, marks=Marks(1))
    with pytest.raises(InputError, match="start_level is 1, but"):
        start_player(ENDLESS, FAST, start_level=1)
