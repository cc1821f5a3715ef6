"""Reads the videos and channel traces that a scenario names, once for each group."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ltesim.arrays import FloatArray
from ltesim.errors import InputError, suggest
from ltesim.scenario.devices import SYNTHETIC, ConstantTraffic, SnrTrace, VideoTraffic
from ltesim.scenario.fields import draw
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.sim.population import Member, Stream
from ltesim.traffic.arrivals import Arrivals, Clip, packets
from ltesim.traffic.sequences import PAPER_KBPS, sequence
from ltesim.traffic.synthetic import synthetic_video
from ltesim.traffic.video import Video

Series = tuple[FloatArray, FloatArray]
"""Times in seconds, and the SNR in dB from each of them on."""


class Inputs:
    """Every file is read at once, so a bad one stops a run before it starts, whatever the seed."""

    def __init__(self, scenario: Scenario) -> None:
        self.notes: dict[str, None] = {}
        """What the readers had to assume, in order and each once."""
        self._scenario = scenario
        self._clips: dict[tuple[int, str], Clip] = {}
        self._series: dict[int, list[Series]] = {}
        for i, group in enumerate(scenario.devices):
            if isinstance(traffic := group.traffic, VideoTraffic):
                with self._named(i, "traffic"):
                    for name in dict.fromkeys(traffic.source):
                        if name != SYNTHETIC:
                            self._clips[i, name] = Clip(self._video(traffic, name))
            if group.snr_trace:
                with self._named(i, "snr_trace"):
                    self._series[i] = self._traces(group.snr_trace)

    def arrivals(self, member: Member) -> Arrivals | None:
        """What reaches the station for a device; None for a full buffer or no traffic."""
        traffic, rng = member.group.traffic, member.rng(Stream.TRAFFIC)
        if isinstance(traffic, ConstantTraffic):
            rate_kbps = draw(traffic.rate_kbps, rng)
            phase = rng.random() * traffic.random_start
            return (
                packets(member.join, rate_kbps, traffic.interval_ms, phase) if rate_kbps else None
            )
        if not isinstance(traffic, VideoTraffic):
            return None
        name = traffic.source[int(rng.random() * len(traffic.source))]
        if name != SYNTHETIC:
            clip = self._clips[member.group_index, name]
        else:
            options = traffic.model_dump(
                include={"rate_kbps", "fps", "gop", "b_pictures"}, exclude_none=True
            )
            with self._named(member.group_index, "traffic"):
                clip = Clip(synthetic_video(**options, seed=rng))
        return clip.play(member.join, rng if traffic.random_start else None)

    def series(self, member: Member) -> Series:
        """A group's devices take the trace's devices in turn."""
        choices = self._series[member.group_index]
        return choices[member.place % len(choices)]

    def _video(self, traffic: VideoTraffic, name: str) -> Video:
        if name in PAPER_KBPS:
            video = replace(sequence(name), fps=traffic.fps or sequence(name).fps)
        else:
            from ltesim.readers.video import read_video

            options = {"format", "fps", "size_unit", "time_unit", "order", "columns"}
            video = read_video(
                origin_of(self._scenario).files[name], **traffic.model_dump(include=options)
            )
            self.notes |= dict.fromkeys(f"{name}: {note}" for note in video.notes)
        return video.scaled(traffic.rate_kbps) if traffic.rate_kbps else video

    def _traces(self, wanted: SnrTrace) -> list[Series]:
        from ltesim.readers.channel import read_channel

        options = wanted.model_dump(include={"format", "columns", "time_unit", "snr_unit"})
        trace = read_channel(origin_of(self._scenario).files[wanted.source], **options)
        skipped = [
            f"rows skipped ({why}): {count:,}." for why, count in trace.skipped.items() if count
        ]
        self.notes |= dict.fromkeys(f"{wanted.source}: {note}" for note in (*trace.notes, *skipped))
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
            raise InputError(
                f"{origin_of(self._scenario).place}: devices[{group}].{key}: {error}"
            ) from None
