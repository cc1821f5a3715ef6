"""The tree is as docs/architecture.md draws it."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "ltesim"
FLOORS = [
    ("radio", "traffic", "power"),
    ("frame",),
    ("schedulers",),
    ("readers",),
    ("scenario", "results"),
    ("sim",),
    ("analysis",),
    ("report",),
    ("studies", "kit"),
    ("plots", "testing", "gym"),
    ("cli", "__init__", "__main__"),
]
FLOOR_OF = {name: floor for floor, names in enumerate(FLOORS) for name in names}
TREES = {path: ast.parse(path.read_text("utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}
LIBRARIES_OWN = {"_fields", "_replace", "_make", "_asdict", "_exit"}


def home_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports_of(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{home}{alias.name}".split(".") for alias in node.names)


def floor_of(name):
    """A top-level file that is not listed is under every floor; an exported name is on top."""
    return FLOOR_OF.get(name, -1 if (PACKAGE / f"{name}.py").exists() else len(FLOORS))


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in LIBRARIES_OWN


def test_no_floor_imports_from_one_above_it():
    upward = [
        (path.name, rest)
        for path, tree in TREES.items()
        for package, *rest in imports_of(tree)
        if package == "ltesim"
        and floor_of(rest[0] if rest else "__init__") > floor_of(home_of(path))
    ]
    assert upward == []


def test_the_architecture_page_lists_these_floors_from_the_top_down():
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    drawn = [tuple(re.findall(r"`(\w+)(?:/|\.py)`", cell)) for cell in cells]
    assert [row for row in drawn if row] == [("cli",), *FLOORS[-2::-1]]
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= FLOOR_OF.keys()


def test_no_module_reads_another_modules_private_names():
    foreign = []
    for path, tree in TREES.items():
        attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        own |= {node.attr for node in attributes if ast.unparse(node.value) in ("self", "cls")}
        names = [node.attr for node in attributes if node.attr not in own]
        names += [parts[-1] for parts in imports_of(tree) if parts[0] == "ltesim"]
        foreign += [(path.name, name) for name in names if is_private(name)]
    assert foreign == []


def test_no_folder_holds_near_twins():
    names = Counter(
        (path.parent, path.stem.removesuffix("s"))
        for path in [*TREES, *(path.parent for path in TREES if path.name == "__init__.py")]
    )
    assert [name for name, count in names.items() if count > 1] == []
