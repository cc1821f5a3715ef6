"""What differs between two scenarios, as the TOML lines that turn one into the other."""

from collections.abc import Mapping
from typing import Any

from ltesim.printable import printable
from ltesim.scenario.schema import Scenario
from ltesim.studies.sweep.grid import as_toml, toml_key

_SECTIONS = ("schedulers", "cell", "channel", "network", "record")


def changed_lines(before: Scenario, after: Scenario) -> str:
    """Each line holds a key's whole value, and so replaces the one in the scenario's file."""
    old, new = (one.model_dump(exclude_none=True) for one in (before, after))
    parts = [_lines(*({"scheduler": one["scheduler"]} for one in (old, new)))]
    for name in _SECTIONS:
        if lines := _lines(old.get(name, {}), new.get(name, {})):
            parts.append([f"[{name}]", *lines])
    for i, group in enumerate(new["devices"] if old["devices"] != new["devices"] else ()):
        lines = _lines(old["devices"][i] if i < len(old["devices"]) else {}, group)
        name = printable(group.get("name", f"group {i}"))
        parts.append([f"[[devices]]  # {name}" + ": as it is" * (not lines), *lines])
    return "\n".join("\n".join(lines) + "\n" for lines in parts if lines)


def _lines(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [
        *(f"{toml_key(key)} = {as_toml(new[key])}" for key in new if old.get(key) != new[key]),
        *(f"# remove {toml_key(key)}" for key in old if key not in new),
    ]
