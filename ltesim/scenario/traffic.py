"""A device's flows. docs/reference/scenarios.md explains each key."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ltesim import limits
from ltesim.scenario.fields import Random, Table, Texts, extremes, problem, within
from ltesim.traffic.arrivals import IP_PACKET_BITS
from ltesim.traffic.qos import CLASSES
from ltesim.traffic.sequences import PAPER_KBPS
from ltesim.traffic.video import MIN_FPS

SYNTHETIC = "synthetic"
MOST_KBPS = 1e7
_USUAL_FPS = 30
Deadline = Annotated[float, Field(ge=0.5, le=limits.DEADLINE_MS)]


class FlowTable(Table):
    """The keys of every kind of traffic. A `qci` fills in the priority and any deadline."""

    live: ClassVar[bool] = True
    """Whether it has deadlines. Any other flow is a download."""

    name: str | None = Field(None, min_length=1, max_length=200)
    priority: int | None = Field(None, ge=1, le=255)
    qci: int | None = Field(None, ge=1, le=len(CLASSES))
    guaranteed_kbps: float | None = Field(None, ge=0, le=MOST_KBPS)

    @property
    def files(self) -> list[str]:
        return []

    def most_queued(self, duration_s: float) -> float:
        """About how many of its items can wait at once, if that may be very many."""
        return 0

    @model_validator(mode="before")
    @classmethod
    def _budget_of_the_class(cls, value: Any) -> Any:
        qci = value.get("qci") if isinstance(value, dict) else None
        if type(qci) is int and qci in CLASSES and "deadline_ms" in cls.model_fields:
            return {"deadline_ms": CLASSES[qci].budget_ms} | value
        return value


class VideoTraffic(FlowTable):
    kind: Literal["video"] = "video"
    source: Texts = list(PAPER_KBPS)
    deadline_ms: Deadline = 200.0
    rate_kbps: float | None = Field(None, gt=0, le=MOST_KBPS)
    fps: float | None = Field(None, ge=MIN_FPS, le=1000)
    random_start: bool = True
    gop: int | None = Field(None, ge=1, le=10_000)
    b_pictures: int | None = Field(None, ge=0, le=16)
    format: str | None = None
    size_unit: Literal["bits", "bytes"] | None = None
    time_unit: str | None = None
    order: Literal["coding", "display"] | None = None
    columns: dict[str, str] | None = None

    @property
    def files(self) -> list[str]:
        return [name for name in self.source if name != SYNTHETIC and name not in PAPER_KBPS]

    def most_queued(self, duration_s: float) -> float:
        return (self.fps or _USUAL_FPS) * min(self.deadline_ms / 1000, duration_s)

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        if SYNTHETIC in self.source and self.rate_kbps is None:
            raise problem("is needed for a synthetic source.", "rate_kbps")
        for key in ("gop", "b_pictures"):
            if SYNTHETIC not in self.source and getattr(self, key) is not None:
                raise problem("applies only to a synthetic source.", key)
        for key in ("format", "size_unit", "time_unit", "order", "columns"):
            if not self.files and getattr(self, key) is not None:
                raise problem("applies only to a source that is a file.", key)
        return self


class ConstantTraffic(FlowTable):
    kind: Literal["constant"] = "constant"
    rate_kbps: Annotated[Random, within(0, MOST_KBPS)]
    interval_ms: float = Field(20.0, ge=0.5, le=limits.DURATION_S * 1000)
    random_start: bool = False
    deadline_ms: Deadline = 200.0

    def most_queued(self, duration_s: float) -> float:
        burst = math.ceil(extremes(self.rate_kbps)[1] * self.interval_ms / IP_PACKET_BITS)
        return burst * math.ceil(min(self.deadline_ms, duration_s * 1000) / self.interval_ms)


class PlainTraffic(FlowTable):
    live = False
    kind: Literal["full-buffer", "none"]
