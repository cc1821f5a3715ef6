"""The points of a sweep: every combination of the values of some keys."""

import json
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from ltesim.errors import InputError
from ltesim.scenario.overrides import parse_value, plain
from ltesim.studies.contenders import bounded

_NUMBER = r"\s*([+-]?\d{1,18}(?:\.\d{1,18})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|[\[\]{},]""")


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Keys and values from `key=a,b,c`. Each value is TOML, a bare word, or `first..last:step`."""
    vary: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        place = f"--vary {key}"
        if not equals:
            raise InputError(f"{place}: write key=values, as in devices.count=10,20,40.")
        if key in vary:
            raise InputError(f"{place} is given twice. List all its values in one.")
        vary[key] = bounded((x for item in _items(values) for x in _values(item, place)), place)
    return vary


def axes(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Each key's values as a list of plain ones."""
    if not isinstance(vary, Mapping):
        raise InputError('vary should map keys to values, as in {"devices.count": [10, 20]}.')
    found = {}
    for key, values in vary.items():
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key} should have a list of values, not {values!r}.")
        found[key] = plain(bounded(values, key))
        if not found[key]:
            raise InputError(f"{key} has no values.")
    return found


def cell(value: Any) -> Any:
    """A value as it stands in the table: itself, or a list or a table as TOML text."""
    return as_toml(value) if isinstance(value, list | dict) else value


def describe(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={cell(value)}" for key, value in point.items())


def as_toml(value: Any) -> str:
    """A value as TOML writes it on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{toml_key(key)} = {as_toml(x)}' for key, x in value.items())}}}"
    return json.dumps(value, ensure_ascii=False, default=repr)


def toml_key(key: object) -> str:
    return str(key) if re.fullmatch(r"[\w-]+", str(key), re.ASCII) else as_toml(str(key))


def _items(text: str) -> list[str]:
    """Split at the commas that are outside quotes and brackets."""
    items, depth, start = [], 0, 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "," and depth == 0:
            items.append(text[start : token.start()])
            start = token.end()
    return [item for item in (*items, text[start:]) if item.strip()]


def _values(item: str, place: str) -> Iterable[Any]:
    if not (match := _RANGE.fullmatch(item)):
        return [parse_value(item, place)]
    texts = match.groups("1")
    first, last, step = map(Decimal, texts)
    if step <= 0 or last < first:
        raise InputError(f"{place}: {item.strip()} should rise, in steps above 0, as in 5..80:5.")
    kind = float if "." in "".join(texts) else int
    return (kind(first + i * step) for i in range(int((last - first) / step) + 1))
