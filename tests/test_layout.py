import ast
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "ltesim"
FLOORS = [
    ("radio", "traffic", "power"),
    ("frame",),
    ("schedulers",),
    ("scenario", "results"),
    ("sim",),
    ("studies", "report"),
    ("analysis", "plots", "testing"),
    ("cli", "__init__", "__main__"),
]
FLOOR_OF = {name: floor for floor, names in enumerate(FLOORS) for name in names}


def test_no_floor_imports_from_one_above_it():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        floor = FLOOR_OF.get(path.relative_to(PACKAGE).parts[0].removesuffix(".py"), -1)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("ltesim."):
                imported = FLOOR_OF.get(node.module.split(".")[1], -1)
                upward += [f"{path.name}: {node.module}"] * (imported > floor)
    assert upward == []
