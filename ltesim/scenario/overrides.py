"""Changes to a scenario by dotted key, as in `--set devices.count=40`."""

import copy
import re
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from ltesim import limits
from ltesim.errors import InputError
from ltesim.scenario.devices import PLACEMENTS, POWERS
from ltesim.scenario.toml import parse_toml

_KEY = re.compile(r"[\w-]+(\.[\w-]+|\[\d+\])*")
_REPLACES = {**dict.fromkeys(PLACEMENTS, PLACEMENTS), "profile": POWERS}
"""A group's keys that would clash with the one being set, or hide it."""


def parse_settings(texts: Iterable[str]) -> dict[str, Any]:
    """Settings from `key=value` texts."""
    settings = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text}: write key=value, as in devices.count=40.")
        settings[key.strip()] = parse_value(value, f"--set {key}")
    return settings


def parse_value(text: str, place: str) -> Any:
    """A TOML value. What is none, such as a bare word or a path, is text."""
    text = text.strip()
    try:
        return parse_toml(f"value = {text}", place)["value"]
    except InputError:
        if text.startswith(("[", "{")):
            raise InputError(
                f"{place}: {text[:60]} is not a TOML list or table. Quote the words in it, "
                'as in ["akiyo", "news"] or { kind = "drx" }.'
            ) from None
        return float(text) if re.fullmatch(r"[+-]?(\d+\.|\.\d+)", text) else text


def overridden(data: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a scenario's tables with settings applied; their order does not matter.

    `devices.x` sets x in every group, and `devices[1].x` in one. A new `kind` drops the options of
    the old one.
    """
    result = copy.deepcopy(dict(data))
    for key in sorted(settings, key=_precedence):
        _set(result, _steps(key), plain(settings[key]), key)
    return result


def _steps(key: str) -> list[str]:
    if not isinstance(key, str) or not _KEY.fullmatch(key) or key.count(".") > limits.NESTING:
        raise InputError(
            f"{key!r} is not a key. Write it like cell.max_power_w or devices[0].count."
        )
    return re.findall(r"[\w-]+", key)


def _precedence(key: str) -> tuple[bool, int, int]:
    """What replaces goes before what it would wipe out, and all groups go before one."""
    steps = _steps(key)
    names = [step for step in steps if not step.isdecimal()]
    return names[-1] in POWERS, len(names) - (names[-1] == "kind"), len(steps)


def plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, PurePath) else value


def _set(node: Any, steps: list[str], value: Any, key: str) -> None:
    step, *rest = steps
    place: Any = step
    if isinstance(node, list):
        if not step.isdecimal():
            for item in node:
                _set(item, steps, value, key)
            return
        if (place := int(step)) >= len(node):
            raise InputError(f"{key}: there is no [{step}], as the list has {len(node)}, from [0].")
    elif not isinstance(node, dict):
        raise InputError(f"{key}: there is nothing to set inside the value {node!r}.")
    elif key.startswith("devices") and (step != "profile" or rest in ([], ["kind"])):
        for other in _REPLACES.get(step, ()):
            if other != step:
                node.pop(other, None)
    if not rest:
        if step == "kind" and node.get("kind", value) != value:
            node.clear()
        node[place] = copy.deepcopy(value)
        return
    if isinstance(node, dict):
        child = node.setdefault(
            step, [{}] if key.startswith("devices") and step == "devices" else {}
        )
        if isinstance(child, str):
            node[step] = {"source" if step == "snr_trace" else "kind": child}
        elif rest in (["min"], ["max"]) and not isinstance(child, dict):
            node[step] = {}
    _set(node[place], rest, value, key)
