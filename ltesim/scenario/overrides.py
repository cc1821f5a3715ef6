"""Changes to a scenario by dotted key, as in `--set devices.count=40`."""

import copy
import re
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from ltesim import limits
from ltesim.errors import InputError
from ltesim.power import operators
from ltesim.scenario.cell import TYPICAL
from ltesim.scenario.devices import PLACEMENTS, POWERS
from ltesim.scenario.toml import parse_toml

_KEY = re.compile(r"[\w-]+(\.[\w-]+|\[\d+\])*")
_SECTION = re.compile(r"cell|channel|network|record|devices(\[\d+\]|\.\d+)?")
_HIDES = {"receive_mw": "receive_mw", "listen_mw": "listen_mw", "sleep": "sleep_mw"}
"""For a profile's key, the group's key that would hide it."""
_FILLS = {"typical": tuple(TYPICAL), "operator": operators.KEYS, "qci": ("deadline_ms", "priority")}
"""For a key that fills in others, those keys."""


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
    the old one, and a new preset the keys that it fills in. A table for a whole section, such
    as `cell`, changes only the keys that it has.
    """
    result = copy.deepcopy(dict(data))
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        section = isinstance(value, Mapping) and _SECTION.fullmatch(str(key))
        flat |= {f"{key}.{name}": value[name] for name in value} if section else {key: value}
    placed = _placements(flat)
    for key in sorted(flat, key=_precedence):
        steps = _steps(key)
        spared = (
            {n for n, name in placed.items() if steps[1:2] != [name]}
            if _is_placement(steps)
            else set()
        )
        _set(result, steps, plain(flat[key]), key, spared)
    return result


def _is_placement(steps: list[str]) -> bool:
    return steps[0] == "devices" and any(step in PLACEMENTS for step in steps[1:3])


def _placements(keys: Iterable[str]) -> dict[str, str]:
    """Which of PLACEMENTS is set for each group's number, and for "" if for all. One at most."""
    placed: dict[str, str] = {}
    for steps in filter(_is_placement, map(_steps, keys)):
        group, name = steps[1:3] if steps[1].isdecimal() else ("", steps[1])
        if placed.setdefault(group, name) != name:
            raise InputError(f"Set {placed[group]} or {name}, not both: each of them sets the SNR.")
    return placed


def _steps(key: str) -> list[str]:
    if not isinstance(key, str) or not _KEY.fullmatch(key) or key.count(".") > limits.NESTING:
        raise InputError(
            f"{key!r} is not a key. Write it like cell.max_power_w or devices[0].count."
        )
    return re.findall(r"[\w-]+", key)


def _precedence(key: str) -> tuple[bool, float, int, bool]:
    """What replaces goes before what it would wipe out, and all groups go before one."""
    steps = _steps(key)
    names = [step for step in steps if not step.isdecimal()] or steps
    kind = names[-1] == "kind"
    depth = len(names) - kind - 0.5 * (names[-1] in _FILLS)
    return len(names) == 2 and names[-1] in POWERS, depth, len(steps) - len(names), kind


def plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, PurePath) else value


def _set(node: Any, steps: list[str], value: Any, key: str, spared: set[str]) -> None:
    """Set a value below `node`. Of a list that is set all through, the `spared` items are not."""
    step, *rest = steps
    place: Any = step
    if isinstance(node, list):
        if not step.isdecimal():
            if not node:
                raise InputError(f"{key}: the list is empty, so there is nothing to set {step} in.")
            for i, item in enumerate(node):
                if str(i) not in spared:
                    _set(item, steps, value, key, set())
            return
        if (place := int(step)) >= len(node):
            raise InputError(f"{key}: there is no [{step}], as the list has {len(node)}, from [0].")
    elif not isinstance(node, dict):
        raise InputError(f"{key}: there is nothing to set inside the value {node!r}.")
    elif key.startswith("devices"):
        for other in _in_the_way(step, rest):
            node.pop(other, None)
    if not rest:
        if step == "kind" and node.get("kind", value) != value:
            node.clear()
        if step in _FILLS and not key.startswith("scheduler") and node.get(step) != value:
            for filled in _FILLS[step]:
                node.pop(filled, None)
        node[place] = copy.deepcopy(value)
        return
    if isinstance(node, dict):
        child = node.setdefault(
            step, [{}] if key.startswith("devices") and step == "devices" else {}
        )
        if step == "traffic" and rest[0] == "0" and rest[1:] and not isinstance(child, list):
            rest = rest[1:]  # a lone flow is the first
        if isinstance(child, str):
            node[step] = {"source" if step == "snr_trace" else "kind": child}
        elif rest in (["min"], ["max"]) and not isinstance(child, dict):
            node[step] = {}
    _set(node[place], rest, value, key, spared)


def _in_the_way(step: str, rest: list[str]) -> Iterable[str]:
    """A group's keys that would clash with the one being set, or hide it."""
    if step in PLACEMENTS:
        return set(PLACEMENTS) - {step}
    if step != "profile":
        return ()
    return POWERS if rest in ([], ["kind"]) else [_HIDES.get(rest[0], "")]
