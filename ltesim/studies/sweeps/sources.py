"""Finds the files behind a user's scheduler: its modules, and the data files that they name."""

import ast
import os
import site
import sys
import sysconfig
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from ltesim.studies.sweeps.checksums import File, snapshot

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

    def checksums(self) -> list[tuple[str, str]]:
        """Names and checksums, which stay the same when the whole folder moves."""
        own = [(name, file.checksum) for name, file in (*self.code.items(), *self.data)]
        return sorted([*own, *self.installed.items()])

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
        """Add the file that a text names, if there is one here or in one of `folders`."""
        if 0 < len(text) < 1000:
            for folder in (Path.cwd(), *folders):
                with suppress(OSError, ValueError):
                    if (path := folder / os.path.expanduser(text)).is_file():
                        self.data.add((text, snapshot(path)))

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
