"""A device's `wake` and `profile` settings. docs/reference/scenarios.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ltesim import limits
from ltesim.errors import suggest
from ltesim.power.operators import OPERATORS
from ltesim.power.states import FIXED_STATES
from ltesim.scenario.fields import Random, Table, extremes, filled_in, one_of, problem, within

_LONGEST_MS = 10_240
Milliwatts = Annotated[Random, within(0, 1e6)]
_Milliwatts = Annotated[float | None, Field(ge=0, le=1e6)]


class FixedWake(Table):
    kind: Literal["scheduled", "always-on"] = "scheduled"


class DrxWake(Table):
    kind: Literal["drx"] = "drx"
    long_cycle_ms: int = Field(40, ge=1, le=_LONGEST_MS)
    on_duration_ms: int = Field(4, ge=1, le=_LONGEST_MS)
    inactivity_ms: int = Field(10, ge=0, le=_LONGEST_MS)
    short_cycle_ms: int | None = Field(None, ge=0, le=_LONGEST_MS)
    short_cycles: int = Field(2, ge=1, le=16)
    offset_ms: Annotated[Random | None, within(0, _LONGEST_MS)] = None
    retransmission_ms: int = Field(4, ge=1, le=_LONGEST_MS)
    operator: str | None = None
    idle_after_ms: int | None = Field(None, ge=0, le=limits.DURATION_S * 1000)
    paging_cycle_ms: int | None = Field(None, ge=1, le=_LONGEST_MS)
    promotion_ms: int | None = Field(None, ge=0, le=_LONGEST_MS)

    @model_validator(mode="before")
    @classmethod
    def _operators_timers(cls, value: Any) -> Any:
        if not isinstance(value, dict) or not isinstance(name := value.get("operator"), str):
            return value
        if name not in OPERATORS:
            raise problem(f"cannot be {name!r}. {suggest(name, OPERATORS)}", "operator")
        return filled_in(value, OPERATORS[name])

    @model_validator(mode="after")
    def _fits_the_cycle(self) -> Self:
        for key in ("paging_cycle_ms", "promotion_ms"):
            if self.idle_after_ms is None and getattr(self, key) is not None:
                raise problem("applies only with idle_after_ms.", key)
        cycle = f"long_cycle_ms = {self.long_cycle_ms}"
        if self.on_duration_ms > self.long_cycle_ms:
            raise problem(f"should be at most {cycle}.", "on_duration_ms")
        if self.short_cycle_ms and self.long_cycle_ms % self.short_cycle_ms:
            raise problem(f"should divide {cycle}.", "short_cycle_ms")
        if self.offset_ms is not None and extremes(self.offset_ms)[1] >= self.long_cycle_ms:
            raise problem(f"should be under {cycle}.", "offset_ms")
        return self


class SleepDepth(Table):
    name: str = Field("sleep", min_length=1)
    power_mw: float = Field(ge=0, le=1e6)
    wake_ms: float = Field(0.0, ge=0, le=_LONGEST_MS)
    wake_mj: float = Field(0.0, ge=0, le=1e6)


class CustomProfile(Table):
    kind: Literal["custom"] = "custom"
    receive_mw: Milliwatts
    listen_mw: Annotated[Random | None, within(0, 1e6)] = None
    sleep: list[SleepDepth] = Field([SleepDepth(power_mw=0.0)], max_length=16)
    mw_per_mbps: _Milliwatts = None
    on_duration_mw: _Milliwatts = None
    promotion_mw: _Milliwatts = None
    paging_mw: _Milliwatts = None
    paging_ms: float | None = Field(None, ge=0, le=_LONGEST_MS)
    idle_mw: _Milliwatts = None

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [*FIXED_STATES, *(depth.name for depth in self.sleep)]
        for name in names:
            if names.count(name) > 1:
                raise problem(f"uses the name {name!r}, which another state has.", "sleep")
        return self


class NamedProfile(Table):
    kind: Literal["paper", "aro-lte", "huang2012", "narayanan2021"] = "paper"


class RelativeProfile(Table):
    kind: Literal["tr38840"] = "tr38840"
    unit_mw: float = Field(1.0, gt=0, le=1000)


Wake = Annotated[FixedWake | DrxWake, one_of(FixedWake, DrxWake)]
PowerProfile = Annotated[
    NamedProfile | RelativeProfile | CustomProfile,
    one_of(NamedProfile, RelativeProfile, CustomProfile),
]
