"""Checks a plug-in's options against the signature of its class."""

import inspect
import math
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_json

from ltesim.errors import InputError, suggest


class Named(Protocol):
    name: str


def option_parameters(cls: type[Named]) -> dict[str, inspect.Parameter]:
    """The options of a class, with their annotations and defaults."""
    scope = getattr(inspect.unwrap(cls.__init__), "__globals__", {})
    parameters = dict(inspect.signature(cls).parameters)
    for name, parameter in parameters.items():
        if isinstance(parameter.annotation, str):
            with suppress(Exception):  # some only a type checker can resolve
                parameters[name] = parameter.replace(annotation=eval(parameter.annotation, scope))
    return parameters


def checked_options(
    cls: type[Named], options: dict[str, Any], base: type[Named], key: str
) -> dict[str, Any]:
    """The options as the class's annotations want them, or an InputError about `key`.NAME."""
    parameters = option_parameters(cls)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    named = {n: p for n, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    for name in options:
        if name not in named and not takes_any:
            hint = suggest(name, named) if named else "It has none."
            raise InputError(f"{key}.{name} is not an option of {cls.name}. {hint}")
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"{cls.name} needs the option {key}.{name}.")
    for parent in cls.__mro__[1:] if takes_any else ():  # **options may be passed on to it
        if issubclass(parent, base):
            named = option_parameters(parent) | named
    checked = {}
    for name, value in options.items():
        place = f"{key}.{name} of {cls.name}"
        checked[name] = _checked(place, named.get(name), _own_copy(place, value))
    return checked


def _own_copy(place: str, value: Any) -> Any:
    """Lists, tables and arrays are copied, so that what one run does to them reaches no other."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place} must be a finite number, not {value}.")
    if type(value) in (list, tuple, set):
        return type(value)(_own_copy(place, item) for item in value)
    if type(value) is dict:
        return {key: _own_copy(place, item) for key, item in value.items()}
    return value.copy() if isinstance(value, np.ndarray) else value


def _checked(place: str, parameter: inspect.Parameter | None, value: Any) -> Any:
    if parameter is None:
        return value
    wanted = parameter.annotation
    if wanted is parameter.empty or isinstance(wanted, str):
        # Without an annotation the default shows the kind, and any number may replace a number.
        kinds: dict[type, Any] = {bool: bool, int: int | float, float: float, str: str}
        wanted = kinds.get(type(parameter.default), Any)
    adapter = TypeAdapter(list[wanted], config=ConfigDict(arbitrary_types_allowed=True))  # type: ignore[valid-type]
    try:
        return adapter.validate_python([value], strict=True)[0]
    except ValidationError as error:
        with suppress(ValueError):  # read as JSON, a list may be a tuple and a text a path
            return adapter.validate_json(to_json([value]), strict=True)[0]
        reason = error.errors()[-1]["msg"].removeprefix("Input ")
        raise InputError(f"{place} {reason}, not {value!r}.") from None
