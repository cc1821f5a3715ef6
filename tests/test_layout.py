import ast
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "ltesim"
FLOORS = [
    ("radio", "traffic", "power"),
    ("frame",),
    ("schedulers",),
    ("scenario", "results"),
    ("sim",),
    ("studies", "report", "templates"),
    ("analysis", "plots", "testing"),
    ("cli", "__init__", "__main__"),
]
FLOOR_OF = {name: floor for floor, names in enumerate(FLOORS) for name in names}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{home}{alias.name}".split(".") for alias in node.names)


def floor_of(name):
    """A top-level file that is not listed is under every floor; an exported name is on top."""
    return FLOOR_OF.get(name, -1 if (PACKAGE / f"{name}.py").exists() else len(FLOORS))


def test_no_floor_imports_from_one_above_it():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        floor = floor_of(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for package, *rest in imports_of(path):
            if package == "ltesim" and floor_of(rest[0] if rest else "__init__") > floor:
                upward.append((path.name, rest))
    assert upward == []
