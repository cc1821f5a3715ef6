"""Streaming, replayed packets, calls, XR, file transfers, and the path from their servers.

docs/reference/scenarios.md explains each key.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ltesim import limits
from ltesim.errors import suggest
from ltesim.scenario.fields import Choice, Random, Table, Texts, problem, within
from ltesim.scenario.traffic import Deadline, FlowTable
from ltesim.traffic.applications import VOICE_FRAME_MS, XR_MOST_FPS
from ltesim.traffic.stream.marks import PLAYERS, Marks

_Seconds = Annotated[float, Field(ge=0, le=limits.DURATION_S)]
_Span = Annotated[float, Field(ge=0.1, le=limits.DURATION_S)]
_Spell = Annotated[float, Field(ge=VOICE_FRAME_MS / 1000, le=limits.DURATION_S)]
_Kbps = Annotated[float, Field(ge=1, le=1e7)]


def _given(table: Table, *keys: str) -> dict[str, Any]:
    return {key: getattr(table, key) for key in keys if getattr(table, key) is not None}


def _refuse(given: dict[str, Any], message: str) -> None:
    for key in given:
        raise problem(message, key)


class RuleChoice(Choice):
    """Every key but `kind` is an option of the bit-rate rule, which checks it."""

    kind: str = "throughput"


class StreamTraffic(FlowTable):
    live = False
    kind: Literal["stream"] = "stream"
    source: str = "synthetic"
    ladder_kbps: list[_Kbps] | None = Field(None, min_length=1, max_length=100)
    segment_s: _Span | None = None
    variation: float | None = Field(None, ge=0, le=2)
    loop: bool | None = None
    abr: RuleChoice = RuleChoice()
    start_level: int | None = Field(None, ge=0)
    player: str = "sabre"
    buffer_s: _Span | None = None
    refill_s: _Span | None = None
    start_s: _Seconds | None = None
    resume_s: _Seconds | None = None
    watch_s: Annotated[Random | None, within(0.001, limits.DURATION_S)] = None

    @property
    def files(self) -> list[str]:
        """The movie's file or folder, if it has one."""
        return [] if self.source == "synthetic" else [self.source]

    @property
    def movie_options(self) -> dict[str, Any]:
        """The keywords for `read_movie`, or for `synthetic_movie`."""
        return _given(self, "ladder_kbps", "segment_s", "variation")

    @property
    def marks(self) -> Marks:
        """The preset's, with the keys that replace them. A high mark that is given is fixed."""
        fixed: dict[str, Any] = {} if self.buffer_s is None else {"stretch": None}
        given = _given(self, "buffer_s", "refill_s", "start_s", "resume_s")
        return replace(PLAYERS[self.player], **given, **fixed)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.player not in PLAYERS:
            raise problem(f"cannot be {self.player!r}. {suggest(self.player, PLAYERS)}", "player")
        if self.files:
            _refuse(_given(self, "ladder_kbps", "variation"), "applies only to a synthetic source.")
        elif self.loop is False:
            raise problem("cannot be false for a synthetic source. End it with watch_s.", "loop")
        if any(low >= high for low, high in pairwise(self.ladder_kbps or ())):
            raise problem("should rise from each level to the next.", "ladder_kbps")
        for key, mark_s in _given(self, "refill_s", "start_s", "resume_s").items():
            if mark_s > (high_s := self.marks.buffer_s):
                raise problem(f"cannot be above buffer_s, which is {high_s:g}.", key)
        return self


class PacketsTraffic(FlowTable):
    kind: Literal["packets"] = "packets"
    source: str
    deadline_ms: Deadline = 5000.0
    address: Texts | None = None
    size_unit: Literal["bits", "bytes"] | None = None
    time_unit: str | None = None
    columns: dict[str, str] | None = None

    @property
    def files(self) -> list[str]:
        return [self.source]

    @property
    def reader_options(self) -> dict[str, Any]:
        """The keywords for `read_packets`."""
        return _given(self, "address", "size_unit", "time_unit", "columns")


class VoipTraffic(FlowTable):
    kind: Literal["voip"] = "voip"
    talk_s: _Spell = 2.0
    silence_s: _Spell = 2.0
    deadline_ms: Deadline = 50.0


class XrTraffic(FlowTable):
    kind: Literal["xr"] = "xr"
    rate_kbps: Annotated[Random, within(1, 1e7)] = 30_000.0
    fps: float = Field(60.0, ge=1, le=XR_MOST_FPS)
    deadline_ms: Deadline

    def most_queued(self, duration_s: float) -> float:
        return self.fps * min(self.deadline_ms / 1000, duration_s)


class FtpTraffic(FlowTable):
    live = False
    kind: Literal["ftp"] = "ftp"
    model: int = Field(3, ge=1, le=3)
    file_mbyte: float = Field(0.5, ge=1e-6, le=1e4)
    arrivals_per_s: float | None = Field(None, ge=1e-6, le=1e4)
    reading_s: float | None = Field(None, ge=0.001, le=limits.DURATION_S)

    @property
    def file_bits(self) -> int:
        return 8 * round(self.file_mbyte * 1e6)

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        needed, other = "arrivals_per_s", "reading_s"
        if self.model == 2:
            needed, other = other, needed
        _refuse(_given(self, other), f"does not apply to model {self.model}, which has {needed}.")
        if getattr(self, needed) is None:
            raise problem(f"is needed for FTP model {self.model}.", needed)
        return self


class PathTable(Table):
    latency_ms: Annotated[Random | None, within(0, limits.DEADLINE_MS)] = None
    trace: str | None = None
    start_s: Annotated[Random | None, within(0, 1e9)] = None
    format: str | None = None
    time_unit: str | None = None
    rate_unit: Literal["bps", "kbps", "mbps", "gbps"] | None = None
    columns: dict[str, str] | None = None

    @property
    def files(self) -> list[str]:
        return [] if self.trace is None else [self.trace]

    @property
    def reader_options(self) -> dict[str, Any]:
        """The keywords for `read_throughput`."""
        return _given(self, "format", "time_unit", "rate_unit", "columns")

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        if self.trace is None:
            _refuse(self.reader_options | _given(self, "start_s"), "applies only with a trace.")
        return self
