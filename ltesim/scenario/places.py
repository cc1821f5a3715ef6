"""Where a group's devices are in a network. docs/reference/scenarios.md explains each key."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ltesim.scenario.fields import Random, Table, one_of, problem, within

Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]


def _pairs(value: Any) -> Any:
    if isinstance(value, list) and value and not isinstance(value[0], list):
        value = [value]
    if not isinstance(value, list) or any(not isinstance(x, list) or len(x) != 2 for x in value):
        raise problem(f"should be [x, y] in metres, or a list of those, not {repr(value)[:60]}.")
    return value


Points = Annotated[
    list[list[Coordinate]], Field(min_length=1, max_length=100_000), BeforeValidator(_pairs)
]


class _Place(Table):
    indoor_share: float = Field(0.0, ge=0, le=1)
    cell: int | None = Field(None, ge=0)


class Evenly(_Place):
    kind: Literal["even"] = "even"


class AtPoints(_Place):
    kind: Literal["point"] = "point"
    at_m: Points


class HotSpots(_Place):
    kind: Literal["hot-spot"] = "hot-spot"
    at_m: Points | None = None
    radius_m: float = Field(40.0, ge=1, le=1e6)


Place = Annotated[Evenly | AtPoints | HotSpots, one_of(Evenly, AtPoints, HotSpots)]


class Tour(Table):
    kind: Literal["route"] = "route"
    speed_kmh: Annotated[Random, within(0, 1000)] = 3.0
    waypoints_m: Points
    loop: bool = False
