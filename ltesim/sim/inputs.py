"""Reads the files that a scenario names, each once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from ltesim.arrays import FloatArray
from ltesim.errors import InputError, suggest
from ltesim.scenario.devices import SnrTrace, Traffic, traffic_keys
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.scenario.streams import PacketsTraffic, PathTable, RuleChoice, StreamTraffic
from ltesim.scenario.traffic import SYNTHETIC, VideoTraffic
from ltesim.schedulers.loading.abr import rule_maker
from ltesim.schedulers.loading.plugins import split_file
from ltesim.sim.population import Member
from ltesim.traffic.applications import Capture
from ltesim.traffic.arrivals import Clip
from ltesim.traffic.path import ThroughputTrace
from ltesim.traffic.sequences import PAPER_KBPS, sequence
from ltesim.traffic.stream.abr.base import BitrateRule
from ltesim.traffic.stream.movie import Movie
from ltesim.traffic.video import Video

Series = tuple[FloatArray, FloatArray]
"""Times in seconds, and the SNR in dB from each of them on."""

_Read = TypeVar("_Read")
_VIDEO_OPTIONS = {"format", "fps", "size_unit", "time_unit", "order", "columns"}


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
                with self.named(i, key):
                    self._prepare(traffic)
            if group.path:
                with self.named(i, "path"):
                    self.throughput(group.path)
            if group.snr_trace:
                with self.named(i, "snr_trace"):
                    self._series[i] = self._traces(group.snr_trace)

    def series(self, member: Member) -> Series:
        """A group's devices take the trace's devices in turn."""
        choices = self._series[member.group_index]
        return choices[member.place % len(choices)]

    def movie(self, traffic: StreamTraffic) -> Movie:
        from ltesim.readers.movie import read_movie

        movie = self._file(read_movie, traffic.source, **traffic.movie_options)
        return replace(movie, loops=bool(traffic.loop))

    def rule(self, choice: RuleChoice) -> BitrateRule:
        """A fresh one."""
        key, options = (choice.kind, repr(choice.model_extra)), choice.model_extra or {}
        if key not in self._read:
            file = split_file(choice.kind)
            name = f"{self._origin.files[file[0]]}:{file[1]}" if file else choice.kind
            self._read[key] = rule_maker(name, **options)
        return self._read[key]()  # type: ignore[no-any-return]

    def capture(self, traffic: PacketsTraffic) -> Capture:
        from ltesim.readers.packets import read_packets

        return self._file(read_packets, traffic.source, **traffic.reader_options)

    def throughput(self, path: PathTable) -> ThroughputTrace | None:
        if path.trace is None:
            return None
        from ltesim.readers.throughput import read_throughput

        return self._file(read_throughput, path.trace, **path.reader_options)

    def _prepare(self, traffic: Traffic) -> None:
        if isinstance(traffic, VideoTraffic):
            for name in traffic.source:
                if name != SYNTHETIC:
                    self.clip(traffic, name)
        elif isinstance(traffic, StreamTraffic):
            self.rule(traffic.abr)
            if traffic.files:
                self.movie(traffic)
        elif isinstance(traffic, PacketsTraffic):
            self.capture(traffic)

    def _file(self, reader: Callable[..., _Read], name: str, **options: Any) -> _Read:
        key = reader, self._origin.files[name], repr(options)
        if key not in self._read:
            self._read[key] = reader(self._origin.files[name], **options)
        read: _Read = self._read[key]
        self.notes |= dict.fromkeys(f"{name}: {note}" for note in getattr(read, "notes", ()))
        return read

    def clip(self, traffic: VideoTraffic, name: str) -> Clip:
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
    def named(self, group: int, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._origin.place}: devices[{group}].{key}: {error}") from None
