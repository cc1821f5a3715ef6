"""The [network.handover] table. docs/reference/scenarios.md explains each key."""

from typing import Self

from pydantic import Field, model_validator

from ltesim.radio.handover import SETS, USUAL, Rules
from ltesim.scenario.fields import Table, problem

_LONGEST_MS = 60_000


class Handovers(Table):
    preset: int | None = Field(None, ge=min(SETS), le=max(SETS))
    hysteresis_db: float | None = Field(None, ge=0, le=15)
    offset_db: float | None = Field(None, ge=-15, le=15)
    time_to_trigger_ms: int | None = Field(None, ge=0, le=5120)
    filter_k: int | None = Field(None, ge=0, le=19)
    sample_ms: int = Field(40, ge=1, le=_LONGEST_MS)
    period_ms: int = Field(USUAL.period_ms, ge=1, le=_LONGEST_MS)
    preparation_ms: int = Field(USUAL.preparation_ms, ge=0, le=_LONGEST_MS)
    execution_ms: int = Field(USUAL.execution_ms, ge=0, le=_LONGEST_MS)
    qout_db: float = Field(USUAL.qout_db, ge=-200, le=50)
    qin_db: float = Field(USUAL.qin_db, ge=-200, le=50)
    t310_ms: int = Field(USUAL.t310_ms, ge=0, le=_LONGEST_MS)
    reestablishment_ms: int = Field(USUAL.reestablishment_ms, ge=0, le=_LONGEST_MS)
    ping_pong_ms: int = Field(USUAL.ping_pong_ms, ge=0, le=_LONGEST_MS)
    reselection_db: float = Field(USUAL.reselection_db, ge=0, le=50)
    reselection_ms: int = Field(USUAL.reselection_ms, ge=0, le=_LONGEST_MS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.qin_db < self.qout_db:
            raise problem(f"should be at least qout_db = {self.qout_db:g}.", "qin_db")
        if self.sample_ms > self.period_ms:
            raise problem(f"should be at most period_ms = {self.period_ms}.", "sample_ms")
        return self


def rules_of(table: Handovers) -> Rules:
    given = table.model_dump(include=set(Rules._fields), exclude_none=True)
    return (SETS[table.preset] if table.preset else USUAL)._replace(**given)
