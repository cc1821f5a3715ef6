"""Fills in the templates, and writes them where nothing is yet."""

import keyword
import os
import re
import sys
import unicodedata
from importlib.metadata import packages_distributions
from pathlib import Path
from string import Template

from ltesim.errors import InputError
from ltesim.results.folder import write_new


def new_scheduler(name: str) -> tuple[Path, Path]:
    """`my-idea` and `MyIdea` both give my_idea.py, with the class MyIdea, and test_my_idea.py."""
    folder, stem = _split(name, ".py")
    spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", unicodedata.normalize("NFKC", stem))
    words = re.findall(r"[^-_ ]+", spaced)
    module, cls = "_".join(words).lower(), "".join(word[0].upper() + word[1:] for word in words)
    if not cls.isidentifier() or keyword.iskeyword(cls) or keyword.iskeyword(module):
        raise InputError(
            f"{stem!r} cannot name a Python class and module. Start with a letter, and use "
            "letters, digits, - and _, as in my-idea."
        )
    if module in {"ltesim", "conftest", *sys.stdlib_module_names, *packages_distributions()}:
        raise InputError(f"{module}.py would hide the module {module}. Try my-{stem}.")
    source, test = folder / f"{module}.py", folder / f"test_{module}.py"
    _write({source: "scheduler.py.txt", test: "test.py.txt"}, {"cls": cls, "file": source.name})
    return source, test


def new_scenario(name: str) -> Path:
    folder, stem = _split(name, ".toml")
    path = folder / f"{stem}.toml"
    _write({path: "scenario.toml.txt"}, {"file": path.name})
    return path


def _split(name: str, suffix: str) -> tuple[Path, str]:
    folder, stem = os.path.split(os.path.expanduser(name).removesuffix(suffix))
    if not stem.strip(". ") or not stem.isprintable():
        raise InputError(f"{name!r} is no name for a file. Give one such as my-idea.")
    return Path(folder), stem


def _write(templates: dict[Path, str], values: dict[str, str]) -> None:
    """All of the files, or none."""
    for path in templates:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, so nothing was written. Choose another name.")
    written = []
    try:
        for path, template in templates.items():
            text = Template(Path(__file__).with_name(template).read_text("utf-8"))
            path.parent.mkdir(parents=True, exist_ok=True)
            write_new(path, text.substitute(values).encode())
            written.append(path)
    except BaseException:
        for path in written:
            path.unlink()
        raise
