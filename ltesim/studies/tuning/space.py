"""The settings that a tuning may try: a ladder of values for each key, and which go together."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

from pydantic import ValidationError

from ltesim.errors import InputError
from ltesim.scenario.overrides import overridden
from ltesim.scenario.power import DrxWake
from ltesim.scenario.schema import Scenario
from ltesim.studies.sweep.grid import axes, cell

Point = tuple[int, ...]
"""The place of each key's value on its ladder."""
Vary = Mapping[str, Iterable[Any] | None]

_ON_MS = (1, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 60, 80, 100, 200)
_CYCLES_MS = (32, 40, 64, 80, 128, 160, 256, 320, 512, 640)
LADDERS = {
    "long_cycle_ms": tuple(sorted((10, 20, 60, 70, *_CYCLES_MS, 1024, 1280, 2048, 2560))),
    "inactivity_ms": (0, *_ON_MS, 300, 500, 750, 1280, 1920, 2560),
    "on_duration_ms": _ON_MS,
    "short_cycle_ms": (0, 2, 4, 5, 8, 10, 16, 20, *_CYCLES_MS),
    "short_cycles": tuple(range(1, 17)),
    "retransmission_ms": (1, 2, 4, 6, 8, 16, 24, 33),
    "idle_after_ms": (500, 1000, 2000, 3000, 5000, 7500, 10_000, 15_000, 20_000, 30_000, 60_000),
    "paging_cycle_ms": (320, 640, 1280, 2560),
}
"""TS 36.331's DRX-Config up to Release 11, and its defaultPagingCycle. The release timer is the
station's own, and its ladder ours."""

_DRX = ("long_cycle_ms", "inactivity_ms", "on_duration_ms", "short_cycle_ms", "short_cycles")
_RELEASE = ("idle_after_ms", "paging_cycle_ms")
_UNSET = {"short_cycle_ms": 0, "paging_cycle_ms": 1280}
_WITHIN_CYCLE = ("on_duration_ms", "short_cycle_ms", "offset_ms")
_LINKED = ("long_cycle_ms", *_WITHIN_CYCLE)


class Axis(NamedTuple):
    name: str
    keys: list[str]
    """Those that take its value: several if only some of the groups have the setting."""
    values: list[Any]

    @property
    def ordered(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)

    @property
    def timer(self) -> str:
        """Which key of `wake` it is, if any."""
        return self.name.partition(".wake.")[2]


class Space:
    def __init__(self, scenario: Scenario, vary: Vary | None) -> None:
        self._tables = scenario.model_dump(exclude_none=True)
        if vary is not None and not isinstance(vary, Mapping):
            raise InputError('vary should map keys to values, as in {"cell.frame_ms": [5, 20]}.')
        self.axes = [_axis(*one) for one in vary.items()] if vary else _timers(scenario)
        self.size = prod(len(axis.values) for axis in self.axes)
        self._linked = [i for i, axis in enumerate(self.axes) if axis.timer in _LINKED]
        self._legal = cache(self._obeys_drx)
        self._own = tuple(_nearest(axis, _value(self._tables, axis.keys[0])) for axis in self.axes)
        if (start := self._mended(self._own, keep=None)) is None:
            raise InputError(f"No combination of these values is legal. {_RULE}")
        self.start = start
        """The legal point nearest to the scenario's own settings."""

    def settings(self, point: Point) -> dict[str, Any]:
        """As for `Scenario.changed`."""
        chosen = zip(self.axes, point, strict=True)
        return {key: axis.values[place] for axis, place in chosen for key in axis.keys}

    def named(self, point: Point) -> dict[str, Any]:
        return {axis.name: axis.values[i] for axis, i in zip(self.axes, point, strict=True)}

    def moved(self, point: Point, axis: int, place: int) -> Point | None:
        """With one value changed, and the other timers as little as the rules of DRX demand."""
        return self._mended((*point[:axis], place, *point[axis + 1 :]), keep=axis)

    def along(self, point: Point, axis: int, places: Iterable[int]) -> Iterator[Point]:
        """The first of these places, and on to the first that needs no other value changed."""
        for step, place in enumerate(places):
            alone = self._legal(plain := (*point[:axis], place, *point[axis + 1 :]))
            if (alone or not step) and (found := self._mended(plain, keep=axis)) is not None:
                yield found
            if alone:
                return

    def _mended(self, point: Point, keep: int | None) -> Point | None:
        free = [i for i in self._linked if i != keep]
        if not self._legal(point):
            choices = product(*(range(len(self.axes[i].values)) for i in free))
            others = (dict(zip(free, places, strict=True)) for places in choices)
            points = [tuple(one.get(i, at) for i, at in enumerate(point)) for one in others]
            points.sort(key=lambda one: sum(abs(one[i] - point[i]) for i in free))
            if (nearest := next(filter(self._legal, points), None)) is None:
                return None
            point = nearest
        named = self.named(point)
        return tuple(  # without a short cycle, their number means nothing
            self._own[i]
            if axis.timer == "short_cycles" and named.get(axis.name[:-1] + "_ms") == 0
            else point[i]
            for i, axis in enumerate(self.axes)
        )

    def _obeys_drx(self, point: Point) -> bool:
        """Any other fault is left for the scenario to name."""
        if not self._linked:
            return True
        wakes = {"devices": [{"wake": group["wake"]} for group in self._tables["devices"]]}
        timers = {key: value for key, value in self.settings(point).items() if ".wake" in key}
        return not any(_clashes(group["wake"]) for group in overridden(wakes, timers)["devices"])


_RULE = "The short cycle must divide the long one, and the on-duration fit in both."


def check_values(space: Space, scenario: Scenario, vary: Vary | None) -> Iterator[Scenario]:
    """A scenario with each value that the user gave, so that none is passed over in silence."""
    yield scenario.changed(space.settings(space.start))
    for i, axis in enumerate(space.axes):
        for place, value in enumerate(axis.values if vary and vary[axis.name] is not None else ()):
            if (point := space.moved(space.start, i, place)) is None:
                raise InputError(
                    f"{axis.name}={cell(value)} fits none of the other values. {_RULE}"
                )
            yield scenario.changed(space.settings(point))


def _clashes(wake: Any) -> bool:
    try:
        drx = DrxWake.model_validate(wake)
    except ValidationError as error:
        return all(one.get("ctx", {}).get("key") in _WITHIN_CYCLE for one in error.errors())
    return drx.on_duration_ms > (drx.short_cycle_ms or drx.long_cycle_ms)


def _timers(scenario: Scenario) -> list[Axis]:
    """DRX for the groups that have it, and the release for those that are ever released."""
    wakes = {i: g.wake for i, g in enumerate(scenario.devices) if isinstance(g.wake, DrxWake)}
    if not wakes:
        raise InputError(
            "No group of devices uses DRX, so there are no timers to tune. Add "
            "--set devices.wake=drx, or name other keys with --vary."
        )
    released = {i: wake.idle_after_ms for i, wake in wakes.items() if wake.idle_after_ms}
    found = []
    for timer in (*_DRX, *_RELEASE * bool(released)):
        name, groups = f"devices.wake.{timer}", released if timer in _RELEASE else wakes
        some = [f"devices[{i}].wake.{timer}" for i in groups]
        values = {*LADDERS[timer], *(released.values() if timer == "idle_after_ms" else ())}
        keys = some if len(some) < len(scenario.devices) else [name]
        found.append(Axis(name, keys, sorted(values)))
    return found


def _axis(key: str, values: Iterable[Any] | None) -> Axis:
    if key in ("seed", "duration_s"):
        raise InputError(f"{key} cannot be tuned: it says what is measured, and is no setting.")
    if values is None and (values := LADDERS.get(str(key).partition(".wake.")[2])) is None:
        raise InputError(
            f"{key} needs values, as in {key}=1,2,4. Only these keys of devices.wake have their "
            f"own: {', '.join(LADDERS)}."
        )
    axis = Axis(key, [key], axes({key: values})[key])
    if len(set(map(repr, axis.values))) < len(axis.values):
        raise InputError(f"{key} has a value twice.")
    return axis._replace(values=sorted(axis.values)) if axis.ordered else axis


def _value(node: Any, key: str) -> Any:
    """The scenario's own value, of the first group or flow if the key is for all."""
    for step in key.replace("[", ".").replace("]", "").split("."):
        if isinstance(node, list) and step.isdecimal():
            node = node[int(step)] if int(step) < len(node) else None
        else:
            node = node[0] if isinstance(node, list) and node else node
            node = node.get(step, _UNSET.get(step)) if isinstance(node, dict) else None
    return node


def _nearest(axis: Axis, own: Any) -> int:
    if not axis.ordered:
        own = own.get("kind") if isinstance(own, dict) and own not in axis.values else own
        return axis.values.index(own) if own in axis.values else 0
    if type(own) not in (int, float):
        return len(axis.values) // 2
    return min(range(len(axis.values)), key=lambda i: abs(axis.values[i] - own))
