"""Finds a plug-in by name, `module:Class` or `file.py:Class`, and makes one from its options."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

from ltesim.errors import InputError, suggest
from ltesim.schedulers.base import failure
from ltesim.schedulers.loading.importing import import_module, run_file
from ltesim.schedulers.loading.options import Named, checked_options

Plugin = TypeVar("Plugin", bound=Named)


def is_located(name: str) -> bool:
    """Whether a name says where the code is, rather than being registered."""
    return ":" in name or split_file(name) is not None


def split_file(name: str) -> tuple[str, str] | None:
    """The path and class (perhaps empty) of `file.py:Class`; None for any other name."""
    path, _, attribute = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    return (path, attribute) if path.endswith(".py") else None


@dataclass(frozen=True)
class Family(Generic[Plugin]):
    """One kind of plug-in, such as schedulers."""

    base: type[Plugin]
    noun: str
    """What messages call one."""
    key: str
    """The scenario's table that holds its options."""
    entry_point_group: str
    built_in: Mapping[str, str]

    def registered(self) -> dict[str, str]:
        """Every name and its `module:Class`. An installed one cannot replace a built-in."""
        installed = {
            point.name: point.value.partition("[")[0].replace(" ", "")  # less any extras
            for point in entry_points(group=self.entry_point_group)
        }
        others = sorted(installed.keys() - self.built_in.keys())
        return {**self.built_in, **{name: installed[name] for name in others}}

    def includes(self, value: object) -> bool:
        """Whether a value is a class of this family."""
        return isinstance(value, type) and issubclass(value, self.base)

    def find(self, name: str) -> type[Plugin]:
        """The class behind a name. A file is run anew, so its module's state is fresh too."""
        if not isinstance(name, str):
            raise InputError(
                f"A {self.noun}'s name is a text, such as {next(iter(self.built_in))!r} "
                f"or 'file.py', not {name!r}."
            )
        if file := split_file(name):
            ran = run_file(Path(os.path.expanduser(file[0])), self.noun)
            return self._class_in(ran, file[1], file[0])
        target = name if ":" in name else self.built_in.get(name) or self.registered().get(name)
        if target is None:
            raise InputError(
                f"{name} is not a {self.noun}. {suggest(name, self.registered())} "
                "For your own, write file.py:Class."
            )
        module, _, attribute = target.partition(":")
        if found := import_module(module, from_working_folder=":" in name):
            return self._class_in(found, attribute, module)
        if ":" in name:
            raise InputError(f"There is no module {module}. For a file, write {module}.py.")
        raise InputError(f"{name} is registered as {target}, but there is no module {module}.")

    def construct(self, cls: type[Plugin], options: dict[str, Any]) -> Plugin:
        """An instance, once the options have been checked against the class's signature."""
        if missing := getattr(cls, "__abstractmethods__", None):
            raise InputError(f"{cls.name} must define {', '.join(sorted(missing))}.")
        options = checked_options(cls, options, self.base, self.key)
        try:
            return cls(**options)
        except (Exception, SystemExit) as error:
            unknown = isinstance(error, TypeError) and any(
                f"unexpected keyword argument {name!r}" in str(error) for name in options
            )  # passed on through **options
            if unknown or (options and isinstance(error, ValueError)):
                raise InputError(f"{cls.name} refuses its options: {error}") from error
            raise failure(cls.name, error) from error

    def _class_in(self, module: ModuleType, attribute: str, place: str) -> type[Plugin]:
        base = f"ltesim.{self.base.__name__}"
        own: dict[str, type[Plugin]] = {
            value.__name__: value
            for value in vars(module).values()
            if self.includes(value) and value.__module__ == module.__name__
        }
        if not attribute:
            usable = [name for name, cls in own.items() if not inspect.isabstract(cls)] or list(own)
            if not usable:
                raise InputError(f"{place} defines no subclass of {base}.")
            if len(usable) > 1:
                raise InputError(
                    f"{place}: name the {self.noun}, as in {place}:Class. {suggest('', usable)}"
                )
            return own[usable[0]]
        try:
            found: type[Plugin] = attrgetter(attribute)(module)
        except AttributeError:
            hint = suggest(attribute, own)
            raise InputError(f"{place} has no {self.noun} {attribute}. {hint}") from None
        if not self.includes(found):
            raise InputError(f"{place}: {attribute} is not a subclass of {base}.")
        return found
