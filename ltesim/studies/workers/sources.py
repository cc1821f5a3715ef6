"""Finds the files behind a user's scheduler: its modules, and the data files that they name."""

import ast
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from ltesim.studies.workers.checksums import File, snapshot
from ltesim.studies.workers.crew import mirrored

_LEVELS_UP, _LEVELS_DOWN = 2, 4
_LIBRARIES = [
    Path(folder).resolve()
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
    )
]


class Sources:
    """Follows imports through the user's own modules. Other libraries are left to each machine."""

    def __init__(self) -> None:
        self.code: dict[str, File] = {}
        """By the path from its root."""
        self.installed: dict[str, str] = {}
        """The checksums of a scheduler's installed modules, by name. They are never sent."""
        self.data: set[tuple[str, File]] = set()
        """Each with the text that names it."""
        self.roots: list[str] = []
        """The folders that the modules are imported from."""
        self._texts: set[str] = set()
        self._folders: set[tuple[Path, tuple[str, ...]]] = set()

    def checksums(self) -> list[tuple[str, str]]:
        """Names and checksums, which stay the same when the whole folder moves."""
        own = [(portable(name), file.checksum) for name, file in (*self.code.items(), *self.data)]
        return sorted([*own, *self.installed.items()])

    def files(self) -> list[File]:
        return [*self.code.values(), *(file for _, file in self.data)]

    def add_file(self, path: Path) -> None:
        path = path.resolve()
        self._add(path, path.parent)

    def add_module(self, name: str, root: Path | None = None, installed_too: bool = False) -> None:
        """Add a module and the packages around it, from `root` or else from the import path."""
        top, *_ = parts = name.split(".")
        if top == "ltesim" or top in sys.stdlib_module_names or not top.isidentifier():
            return
        if (root := _root_of(top, root)) is None or (is_installed(root) and not installed_too):
            return
        for count in range(1, len(parts) + 1):
            place = root.joinpath(*parts[:count])
            for path in (place / "__init__.py", place.with_name(f"{place.name}.py")):
                if os.path.isfile(path):
                    self._add(path, root)

    def add_text(self, text: str, *folders: Path) -> None:
        """Add the files that a text names, from here or from one of `folders`.

        Code joins a path in many ways, so each text is also tried in each folder that others name.
        """
        for folder in (Path.cwd(), *folders):
            self._add_folder(folder, ())
        if 0 < len(text) < 1000 and text.strip("/\\") and text not in self._texts:
            self._texts.add(text)
            for folder, route in list(self._folders):
                self._follow(folder, route, text)

    def add_place(self, folder: Path, levels_up: int = _LEVELS_UP) -> None:
        """Paths may start in the folder of some code, or above it if the code uses `__file__`."""
        for start in (folder, *folder.parents[:levels_up]):
            self._add_folder(start, ())

    def imported(self) -> Iterator[ModuleType]:
        """Those of the modules that this process has loaded."""
        for name in [*self.code, *self.installed]:
            dotted = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            file = getattr(module := sys.modules.get(dotted), "__file__", None)
            if not (module and file and module.__name__ == dotted):
                continue
            if (
                name in self.installed
                or Path(file).resolve() == mirrored(self.code[name].path).resolve()
            ):
                yield module

    def _add_folder(self, folder: Path, route: tuple[str, ...]) -> None:
        if (folder, route) not in self._folders:
            self._folders.add((folder, route))
            for text in list(self._texts):
                self._follow(folder, route, text)

    def _follow(self, folder: Path, route: tuple[str, ...], text: str) -> None:
        """Go on from a folder that the texts of `route` led to."""
        ways = {text.lstrip("/\\")} | (set() if route else {os.path.expanduser(text)})
        for path in (folder / way for way in ways):
            with suppress(OSError, ValueError):
                if path.is_file() and not is_library_code(str(path)):
                    self.data.add(("/".join((*route, text)), snapshot(path)))
                elif text not in route and len(route) < _LEVELS_DOWN and path.is_dir():
                    found = path.resolve()
                    if text.strip("./\\") or found != folder:
                        self._add_folder(found, (*route, text))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_texts": set(), "_folders": set()}  # a worker searches for nothing

    def _add(self, path: Path, root: Path) -> None:
        place = path.relative_to(root)
        name, package = place.as_posix(), place.parts[:-1]
        if name in self.code or name in self.installed:
            return
        if is_installed(root) and str(root) in map(os.path.realpath, sys.path):
            self.installed[name] = snapshot(path).checksum
        else:
            self.code[name] = snapshot(path)
            if str(root) not in self.roots:
                self.roots.append(str(root))
        try:
            tree = ast.parse(path.read_bytes())
        except (SyntaxError, ValueError):  # it fails with a message of its own, if it is imported
            return
        for node in ast.walk(tree):
            for module in _imported(node, package):
                self.add_module(module, root, module.partition(".")[0] in package[:1])
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                self.add_text(node.value, path.parent)
            elif isinstance(node, ast.Name) and node.id == "__file__":
                self.add_place(path.parent)


def portable(text: str) -> str:
    """A text, or if it is an absolute path, the way there from the working folder."""
    with suppress(ValueError, OSError):
        if os.path.isabs(text) and text.strip("/\\"):
            return os.path.join(".", os.path.relpath(os.path.realpath(text)))
    return text


def is_library_code(text: str) -> bool:
    """Methods that a library makes, as for a dataclass, name its file. That is no user's data."""
    return text.endswith(".py") and os.path.isabs(text) and is_installed(Path(text).resolve())


def is_installed(path: Path) -> bool:
    return any(path.is_relative_to(library) for library in _LIBRARIES)


def _root_of(top: str, beside: Path | None) -> Path | None:
    """The folder that a worker would import a top-level module from. Nothing is imported."""
    with suppress(ImportError, ValueError):
        path = [str(beside), *sys.path] if beside else sys.path
        if spec := PathFinder.find_spec(top, path) or find_spec(top):
            place = next(iter(spec.submodule_search_locations or ()), spec.origin)
            return Path(place).parent.resolve() if place else None
    return None


def _imported(node: ast.AST, package: tuple[str, ...]) -> list[str]:
    """The modules that a statement or an `import_module("name")` may import."""
    match node:
        case ast.Import(names=names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module=module, names=names, level=level):
            start = package[: len(package) - level + 1] if level else ()
            return [".".join(filter(None, [*start, module, alias.name])) for alias in names]
        case ast.Call(func=function, args=[ast.Constant(value=str(name)), *_]):
            return [name] if ast.unparse(function).endswith(("import_module", "__import__")) else []
    return []
