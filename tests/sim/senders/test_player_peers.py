"""The player alone against the output of Sabre (09b03bb) and of Pensieve (1120bb1)."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from ltesim.readers.movie import read_movie
from ltesim.readers.throughput import read_throughput
from ltesim.schedulers.loading.abr import rule_maker
from ltesim.sim.senders.connection import Fetched
from ltesim.traffic.stream.abr.mpc import ModelPredictive
from ltesim.traffic.stream.marks import Marks
from tests.connections import ABR, needs_abr, watch

pytestmark = needs_abr

SABRE_RULES = {
    "bola": rule_maker("bola"),
    "throughput": rule_maker("throughput"),
    "bola_default": rule_maker("bola", taper=True),
    "throughput_default": rule_maker("throughput", guard_buffer=True),
}


def cases(name):
    rows = list(csv.DictReader((ABR / name).read_text().splitlines())) if ABR.is_dir() else []
    return pytest.mark.parametrize("row", rows, ids=[f"{r['trace']}-{r['rule']}" for r in rows])


@cases("sabre_expected.csv")
def test_the_player_makes_sabres_choice_for_every_segment(row):
    movie = read_movie(ABR / f"movie_{row['movie']}.csv", segment_s=3)
    trace = read_throughput(ABR / "traces" / f"{row['trace']}.csv")
    seen, segments = watch(movie, trace, rule=SABRE_RULES[row["rule"]]())
    assert "".join(str(segment.level) for segment in segments) == row["qualities"]
    assert seen.startup_s == pytest.approx(float(row["startup_s"]), abs=2e-6)
    assert seen.stall_s == pytest.approx(float(row["rebuffer_s"]), abs=2e-6)
    # Sabre counts one stall of no length, which is an error of rounding.
    assert seen.stalls == (int(row["rebuffer_events"]) if float(row["rebuffer_s"]) else 0)
    assert seen.switches == int(row["switches"])
    assert seen.mean_bitrate_kbps == pytest.approx(float(row["mean_bitrate_kbps"]), abs=1e-3)
    assert seen.wasted_bits == 0


class PensieveLink:
    """95% is payload, and 80 ms are added to each download without moving the trace's clock."""

    def __init__(self, env, trace):
        self.env, self.trace, self.lag_s = env, trace, 0.0

    def fetch(self, bits):
        now_s = self.env.now / 2000 - self.lag_s
        took_s = self.trace.time_of(self.trace.bits_by(now_s) + bits / 0.95) - now_s + 0.08
        self.lag_s += 0.08
        return self.env.timeout(
            took_s * 2000, Fetched(self.env.now + 160, self.env.now + took_s * 2000)
        )


class OneSegmentLate(ModelPredictive):
    """Pensieve's published MPC plans each segment with the sizes of the next."""

    def __init__(self, bits):
        super().__init__()
        self.bits = bits

    def choose(self, request):
        return super().choose(replace(request, movie=replace(request.movie, bits=self.bits[1:])))


@cases("pensieve/expected.csv")
def test_the_player_gives_pensieves_rows(row):
    whole = read_movie(ABR / "pensieve/movie_envivio.csv", segment_s=4)
    movie = replace(whole, bits=whole.bits[:48], durations_s=whole.durations_s[:48])
    trace = read_throughput(ABR / "pensieve" / f"{row['trace']}.csv", format="pensieve")
    seen, segments = watch(
        movie,
        lambda env: PensieveLink(env, trace),
        rule="bba" if row["rule"] == "bba" else OneSegmentLate(whole.bits),
        marks=Marks(buffer_s=64),
        start_level=1,
    )
    assert "".join(str(segment.level) for segment in segments) == row["qualities"]
    assert seen.qoe == pytest.approx(float(row["mean_qoe"]), abs=1e-5)
    assert seen.startup_s == pytest.approx(float(row["startup_s"]), abs=1e-5)
    assert seen.stall_s == pytest.approx(float(row["rebuffer_s"]), abs=1e-5)
    after_the_first = np.mean([segment.bitrate_kbps for segment in segments[1:]])
    assert after_the_first == pytest.approx(float(row["mean_bitrate_kbps"]), abs=0.01)


def test_pensieves_movie_has_its_published_vmaf():
    movie = read_movie(ABR / "pensieve/movie_envivio.csv", segment_s=4)
    means = movie.quality[:48].mean(axis=0)
    assert means == pytest.approx([22.7, 63.3, 75.9, 85, 93.2, 100], abs=0.06)
