"""What each flow will bring or ask for, drawn from its own random stream."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.frame.model import FULL_BUFFER_BITS
from ltesim.scenario.fields import draw
from ltesim.scenario.streams import (
    FtpTraffic,
    PacketsTraffic,
    StreamTraffic,
    VoipTraffic,
    XrTraffic,
)
from ltesim.scenario.traffic import SYNTHETIC, ConstantTraffic, VideoTraffic
from ltesim.sim.flows import Flow
from ltesim.sim.inputs import Inputs
from ltesim.sim.population import Member, Stream, stream
from ltesim.sim.senders.player import Viewing
from ltesim.traffic import applications
from ltesim.traffic.arrivals import DATA, Arrivals, Clip, packets
from ltesim.traffic.path import NetworkPath
from ltesim.traffic.stream.movie import synthetic_movie
from ltesim.traffic.synthetic import synthetic_video

_TALK_KBPS = 16.0


class Offer(NamedTuple):
    """What is sent to a device unasked. `mean_kbps` is what a QoS class would guarantee."""

    arrivals: Arrivals
    mean_kbps: float = 0.0
    heals: bool = False


class Browsing(NamedTuple):
    bits: int
    reading_s: float
    rng: np.random.Generator


def offer_of(flow: Flow, inputs: Inputs) -> Offer | Viewing | Browsing | Arrivals:
    """All but an `Offer` are what a device asks for: a movie, or files."""
    traffic, member = flow.traffic, flow.member
    rng, join = member.rng(Stream.TRAFFIC, flow.place), member.join
    match traffic:
        case VideoTraffic():
            return _video(traffic, member, rng, inputs)
        case ConstantTraffic():
            rate_kbps = draw(traffic.rate_kbps, rng)
            phase = rng.random() * traffic.random_start
            data = packets(join, rate_kbps, traffic.interval_ms, phase)
            return Offer(data if rate_kbps else iter(()), rate_kbps)
        case VoipTraffic():
            return Offer(
                applications.voip(join, traffic.talk_s, traffic.silence_s, rng), _TALK_KBPS
            )
        case XrTraffic():
            rate_kbps = draw(traffic.rate_kbps, rng)
            return Offer(applications.xr(join, rate_kbps, traffic.fps, rng), rate_kbps)
        case PacketsTraffic():
            return Offer(inputs.capture(traffic).play(join))
        case StreamTraffic():
            return _viewing(traffic, rng, inputs)
        case FtpTraffic():
            return _files(traffic, flow, rng)
    return Offer(iter([(join, (DATA, int(FULL_BUFFER_BITS), 0))]))


def path_of(member: Member, inputs: Inputs) -> NetworkPath | None:
    if (path := member.group.path) is None:
        return None
    rng = member.rng(Stream.PATH)
    latency_ms, start_s = draw(path.latency_ms or 0.0, rng), draw(path.start_s or 0.0, rng)
    trace = inputs.throughput(path)
    return NetworkPath(None if path.latency_ms is None else latency_ms, trace, start_s)


def _video(
    traffic: VideoTraffic, member: Member, rng: np.random.Generator, inputs: Inputs
) -> Offer:
    name = traffic.source[int(rng.random() * len(traffic.source))]
    if name == SYNTHETIC:
        keys = {"rate_kbps", "fps", "gop", "b_pictures"}
        clip = Clip(
            synthetic_video(**traffic.model_dump(include=keys, exclude_none=True), seed=rng)
        )
    else:
        clip = inputs.clip(traffic, name)
    pictures = clip.play(member.join, member.leave, rng if traffic.random_start else None)
    return Offer(pictures, clip.mean_kbps, clip.heals)


def _viewing(traffic: StreamTraffic, rng: np.random.Generator, inputs: Inputs) -> Viewing:
    watch_s = draw(math.inf if traffic.watch_s is None else traffic.watch_s, rng)
    movie = (
        inputs.movie(traffic) if traffic.files else synthetic_movie(rng, **traffic.movie_options)
    )
    rule = inputs.rule(traffic.abr)
    return Viewing(movie, rule, rng, traffic.marks, traffic.start_level, watch_s)


def _files(traffic: FtpTraffic, flow: Flow, rng: np.random.Generator) -> Browsing | Arrivals:
    member, bits, per_s = flow.member, traffic.file_bits, traffic.arrivals_per_s or 0.0
    if traffic.reading_s:
        return Browsing(bits, traffic.reading_s, rng)
    if traffic.model == 3:
        return applications.ftp_3(member.join, bits, per_s, rng)
    shared = stream(member.seed, Stream.USERS, member.group_index, flow.place)
    return applications.ftp_1(member.join, bits, per_s, (member.place, member.group.count), shared)
