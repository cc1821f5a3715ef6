"""Networks for a player or a downloader alone."""

from pathlib import Path

import numpy as np
import pytest
import simpy

from ltesim.schedulers.loading.abr import rule_maker
from ltesim.sim.senders.connection import Fetched
from ltesim.sim.senders.player import Player, Viewing
from ltesim.traffic.path import NetworkPath, ThroughputTrace
from ltesim.traffic.stream.marks import Marks
from ltesim.traffic.stream.movie import Movie

ABR = Path(__file__).parents[2] / "shared" / "phone" / "abr"
needs_abr = pytest.mark.skipif(not ABR.is_dir(), reason="other people's movies are absent")


def trace(*periods):
    """From (seconds, kbit/s) or (seconds, kbit/s, latency in ms)."""
    return ThroughputTrace(*np.array(periods, float).T)


def steady_movie(segments, ladder=(1000,), segment_s=2.0, **more):
    bits = np.outer(np.ones(segments), ladder) * 1000 * segment_s
    return Movie(np.array(ladder, float), bits.astype(int), np.full(segments, segment_s), **more)


class OverPath:
    """A path with no cell behind it. Events fire `off()` slots from the last bit."""

    def __init__(self, env, path, off=lambda: 0):
        self.env, self.path, self.off, self.asked = env, path, off, []

    def fetch(self, bits):
        now = self.env.now
        self.asked.append(now)
        *_, (last, _) = self.path.carry(now, bits, 10**12)
        fetched = Fetched(self.path.answered(now), last)
        return self.env.timeout(max(last + self.off() - now, 0), fetched)


def start_player(movie, network, rule="fixed", marks=None, join=0, **viewing):
    """`network` is a trace, or makes a connection from an environment."""
    env = simpy.Environment()
    connection = network(env) if callable(network) else OverPath(env, NetworkPath(trace=network))
    rule = rule_maker(rule)() if isinstance(rule, str) else rule
    rng = np.random.default_rng(0)
    player = Player(env, connection, Viewing(movie, rule, rng, marks or Marks(), **viewing), join)
    env.process(player.run())
    return player


def watch(movie, network, until_s=10_000, **options):
    """A viewer's record and rows."""
    player = start_player(movie, network, **options)
    player.env.run(until_s * 2000)
    return player.close(until_s * 2000), player.rows
