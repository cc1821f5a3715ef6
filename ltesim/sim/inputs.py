"""Reads the files that a scenario names, each once, and sets its flows going."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from ltesim.arrays import FloatArray
from ltesim.errors import InputError, suggest
from ltesim.frame.model import FULL_BUFFER_BITS
from ltesim.scenario.devices import SnrTrace, traffic_keys
from ltesim.scenario.fields import draw
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.scenario.traffic import SYNTHETIC, ConstantTraffic, VideoTraffic
from ltesim.sim.flows import Flow
from ltesim.sim.population import Member, Stream
from ltesim.traffic.arrivals import DATA, Arrivals, Clip, packets
from ltesim.traffic.sequences import PAPER_KBPS, sequence
from ltesim.traffic.synthetic import synthetic_video
from ltesim.traffic.video import Video

Series = tuple[FloatArray, FloatArray]
"""Times in seconds, and the SNR in dB from each of them on."""

_Read = TypeVar("_Read")
_VIDEO_OPTIONS = {"format", "fps", "size_unit", "time_unit", "order", "columns"}


class Offer(NamedTuple):
    """What reaches the station for a flow."""

    arrivals: Arrivals
    mean_kbps: float = 0.0
    heals: bool = False


class Inputs:
    """Every file is read at once, so a bad one stops a run before it starts, whatever the seed."""

    def __init__(self, scenario: Scenario) -> None:
        self.notes: dict[str, None] = {}
        """What the readers had to assume, in order and each once."""
        self._origin = origin_of(scenario)
        self._read: dict[Any, Any] = {}
        self._series: dict[int, list[Series]] = {}
        for i, group in enumerate(scenario.devices):
            for key, traffic in traffic_keys(group).items():
                with self._named(i, key):
                    if isinstance(traffic, VideoTraffic):
                        for name in traffic.source:
                            if name != SYNTHETIC:
                                self._clip(traffic, name)
            if group.snr_trace:
                with self._named(i, "snr_trace"):
                    self._series[i] = self._traces(group.snr_trace)

    def offer(self, flow: Flow) -> Offer:
        traffic, member = flow.traffic, flow.member
        rng = member.rng(Stream.TRAFFIC, flow.place)
        if isinstance(traffic, ConstantTraffic):
            rate_kbps = draw(traffic.rate_kbps, rng)
            phase = rng.random() * traffic.random_start
            data = packets(member.join, rate_kbps, traffic.interval_ms, phase)
            return Offer(data if rate_kbps else iter(()), rate_kbps)
        if not isinstance(traffic, VideoTraffic):
            return Offer(iter([(member.join, (DATA, int(FULL_BUFFER_BITS), 0))]))
        name = traffic.source[int(rng.random() * len(traffic.source))]
        if name != SYNTHETIC:
            clip = self._clip(traffic, name)
        else:
            options = traffic.model_dump(
                include={"rate_kbps", "fps", "gop", "b_pictures"}, exclude_none=True
            )
            with self._named(member.group_index, "traffic"):
                clip = Clip(synthetic_video(**options, seed=rng))
        pictures = clip.play(member.join, member.leave, rng if traffic.random_start else None)
        return Offer(pictures, clip.mean_kbps, clip.heals)

    def series(self, member: Member) -> Series:
        """A group's devices take the trace's devices in turn."""
        choices = self._series[member.group_index]
        return choices[member.place % len(choices)]

    def _file(self, reader: Callable[..., _Read], name: str, **options: Any) -> _Read:
        key = reader, self._origin.files[name], repr(options)
        if key not in self._read:
            self._read[key] = reader(self._origin.files[name], **options)
        read: _Read = self._read[key]
        self.notes |= dict.fromkeys(f"{name}: {note}" for note in getattr(read, "notes", ()))
        return read

    def _clip(self, traffic: VideoTraffic, name: str) -> Clip:
        key = name, traffic.rate_kbps, *(repr(getattr(traffic, x)) for x in sorted(_VIDEO_OPTIONS))
        if key not in self._read:
            video = self._video(traffic, name)
            self._read[key] = Clip(video.scaled(traffic.rate_kbps) if traffic.rate_kbps else video)
        return self._read[key]  # type: ignore[no-any-return]

    def _video(self, traffic: VideoTraffic, name: str) -> Video:
        if name in PAPER_KBPS:
            return replace(sequence(name), fps=traffic.fps or sequence(name).fps)
        from ltesim.readers.video import read_video

        return self._file(read_video, name, **traffic.model_dump(include=_VIDEO_OPTIONS))

    def _traces(self, wanted: SnrTrace) -> list[Series]:
        from ltesim.readers.channel import read_channel

        options = wanted.model_dump(include={"format", "columns", "time_unit", "snr_unit"})
        trace = self._file(read_channel, wanted.source, **options)
        for why, count in trace.skipped.items():
            if count:
                self.notes[f"{wanted.source}: rows skipped ({why}): {count:,}."] = None
        for name in wanted.device or ():
            if name not in trace.devices:
                hint = suggest(name, trace.devices)
                raise InputError(f"{wanted.source} has no device {name}. {hint}")
        return [trace.series(name) for name in wanted.device or trace.devices]

    @contextmanager
    def _named(self, group: int, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._origin.place}: devices[{group}].{key}: {error}") from None
