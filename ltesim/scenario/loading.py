"""Opens a scenario by file, by name or from a mapping."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ltesim import limits
from ltesim.errors import InputError, suggest
from ltesim.readers.text.decoding import read_text
from ltesim.scenario.overrides import overridden
from ltesim.scenario.schema import Scenario, validated
from ltesim.scenario.toml import parse_toml

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def bundled() -> dict[str, Path]:
    """The scenarios that ship with ltesim: in the package, or else beside it in a checkout."""
    here = Path(__file__).parent
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parent.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(source: ScenarioLike, settings: Mapping[str, Any] | None = None) -> Scenario:
    """A checked scenario, from a TOML file, the name of a bundled one, or a mapping.

    `settings` change it, keyed as for `--set`: {"devices.count": 40}.
    """
    if isinstance(source, Scenario):
        return source.changed(settings) if settings else source
    if isinstance(source, Mapping):
        data, place, folder = dict(source), "scenario", Path.cwd()
    else:
        path, place = _find(source), os.fspath(source)
        data = parse_toml(read_text(path, limits.SCENARIO_BYTES), place)
        folder = Path.cwd() if path in bundled().values() else path.absolute().parent
    if settings:  # fill in every kind first, unless the settings are what makes the file valid
        with suppress(ValidationError):
            data = Scenario.model_validate(data).model_dump(exclude_none=True)
    return validated(overridden(data, settings or {}), place, folder, changed=bool(settings))


def _find(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is a file, a name or a mapping, not {type(source).__name__}.")
    path, names = Path(os.path.expanduser(source)), bundled()
    if not os.path.isfile(path) and os.fspath(source) in names:
        return names[os.fspath(source)]
    if not os.path.exists(path):
        raise InputError(
            f"{source}: there is no such file, and no bundled scenario has that name. "
            f"{suggest(path.stem, names)}"
        )
    return path
