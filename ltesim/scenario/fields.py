"""The building blocks of the schema: strict tables, kinds and per-device random values."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, model_validator
from pydantic_core import PydanticCustomError

from ltesim.errors import suggest

_STRICT = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


def problem(message: str, key: str = "") -> PydanticCustomError:
    """An error whose message follows the name of the setting, or of its `key`."""
    return PydanticCustomError("ltesim", "{message}", {"message": message, "key": key})


class Table(BaseModel):
    """A table of settings, which refuses an unknown key and a value of the wrong type."""

    model_config = ConfigDict(**_STRICT, frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if isinstance(value, dict) and cls.model_config["extra"] == "forbid":
            for key in value:
                if key not in cls.model_fields:
                    others = cls.model_fields.keys() - {"kind"}
                    hint = suggest(str(key), others)
                    if not others:
                        hint = (
                            f"The kind {value.get('kind', _kinds(cls)[0])} has none: set another."
                        )
                    raise problem(f"is not a setting. {hint}", str(key))
        return value


def _kinds(table: type[Table]) -> tuple[str, ...]:
    return get_args(table.model_fields["kind"].annotation)


def one_of(*tables: type[Table]) -> BeforeValidator:
    """A choice by `kind`, where "x" is short for { kind = "x" }.

    A table without a kind is the first one that has all of its keys.
    """

    def choose(value: Any) -> Any:
        if isinstance(value, tables):
            return value
        known = {kind: table for table in tables for kind in _kinds(table)}
        if isinstance(value, str):
            value = {"kind": value}
        if not isinstance(value, dict):
            raise problem(f"should be a name or a table, not {value!r}. {suggest('', known)}")
        if "kind" not in value:
            table = max(tables, key=lambda table: len(value.keys() & table.model_fields.keys()))
            return table.model_validate(value)
        if not isinstance(kind := value["kind"], str) or kind not in known:
            raise problem(f"cannot be {kind!r}. {suggest(str(kind), known)}")
        return known[kind].model_validate(value)

    return BeforeValidator(choose)


class Range(Table):
    """Each device draws evenly between the two."""

    min: float
    max: float

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise problem(f"has min {self.min:g} above max {self.max:g}.")
        return self


Random = float | list[float] | Range
"""One value for all devices, a list for each to choose from, or a range for each to draw from."""


Texts = Annotated[
    list[str],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1),
]


def within(least: float, most: float) -> BeforeValidator:
    """Bounds on a Random value."""
    number = Annotated[float, Field(ge=least, le=most)]
    one, many = _checker(number), _checker(Annotated[list[number], Field(min_length=1)])

    def check(value: Any) -> Any:
        if isinstance(value, dict | Range):
            value = Range.model_validate(value)
            if value.min < least or value.max > most:
                raise problem(f"should lie between {least:g} and {most:g}.")
            return value
        return value if value is None else many(value) if isinstance(value, list) else one(value)

    return BeforeValidator(check)


def _checker(annotation: Any) -> Callable[[Any], Any]:
    config = ConfigDict(strict=True, allow_inf_nan=False)
    return lambda value: TypeAdapter(annotation, config=config).validate_python(value)


def draw(value: Random, rng: np.random.Generator) -> float:
    """One device's value. It takes one number from `rng` in any case, so later draws stay put."""
    share = rng.random()
    if isinstance(value, Range):
        return value.min + share * (value.max - value.min)
    return value[int(share * len(value))] if isinstance(value, list) else value


def extremes(value: Random) -> tuple[float, float]:
    """The least and the most that a device can draw."""
    if isinstance(value, Range):
        return value.min, value.max
    return (min(value), max(value)) if isinstance(value, list) else (value, value)


def filled_in(given: dict[str, Any], preset: Mapping[str, Any]) -> dict[str, Any]:
    """Settings over a preset's. None is refused, as a scenario's copy would not keep it."""
    for key in preset:
        if preset[key] is not None and given.get(key, ...) is None:
            raise problem("cannot be None beside a preset that sets it. Give it a value.", key)
    return {**preset, **given}


class Choice(Table):
    """A plug-in's `kind` and any options of its own. A bare name stands for the table."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        return {"kind": value} if isinstance(value, str) else value
