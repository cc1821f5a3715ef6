"""The manual's commands and code run as shown.

A page's `sh` and `python` blocks run in order in an empty folder, and its Python blocks share their
names. A block that starts with `# file: NAME` is saved under that name. `console` blocks are slow
or need outside things, so only their `ltesim` commands' words are checked.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import ltesim
from ltesim.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)


def flags_of(command):
    if hasattr(command, "commands"):
        return set().union(*map(flags_of, command.commands.values()))
    return {flag for one in command.params for flag in one.opts if flag.startswith("--")}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if {"sh", "python"} & dict(blocks(p)).keys()], ids=lambda p: p.name
)
@pytest.mark.slow
def test_a_pages_blocks_run(page, tmp_path):
    steps = []
    for language, text in blocks(page):
        if named := re.match(r"# file: (\S+)\n", text):
            steps.append(f"save({named[1]!r}, {text[named.end() :]!r})")
        elif language == "sh":
            steps.append(f"subprocess.run(['bash', '-euc', {text!r}], check=True)")
        elif language == "python":
            steps.append(f"exec({text!r}, names)")
    script = [
        "import pathlib, subprocess, sys, types",
        "def save(name, text): pathlib.Path(name).write_text(text, 'utf-8')",
        "keep, sys.modules['__main__'] = sys.modules['__main__'], types.ModuleType('__main__')",
        "names = vars(sys.modules['__main__'])",
        *steps,
    ]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(script)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def test_commands_that_are_too_slow_to_run_have_real_flags():
    texts = [text for page in PAGES for language, text in blocks(page) if language == "console"]
    texts += [path.read_text("utf-8") for path in (ROOT / "scenarios").glob("*.toml")]
    lines = re.findall(
        r"^(?:\$|#  )? ?ltesim ([^&\n]+)", "\n".join(texts).replace("\\\n", " "), re.M
    )
    assert lines
    for name, *words in (shlex.split(line, comments=True) for line in lines):
        assert {word for word in words if word.startswith("--")} <= flags_of(COMMANDS[name])


def test_the_command_reference_has_every_command_and_flag_and_no_other():
    rows = re.findall(
        r"^\| \[?`(\w+)[^|]*\|(.*)$", (ROOT / "docs/reference/commands.md").read_text(), re.M
    )
    written = {}
    for name, rest in rows:
        written.setdefault(name, set()).update(re.findall(r"`(--[\w-]+)", rest))
    assert written == {name: flags_of(command) for name, command in COMMANDS.items()}


def test_the_api_reference_has_every_exported_name_and_each_loads():
    page = (ROOT / "docs/reference/api.md").read_text().partition("## Modules")[0]
    first_cells = " ".join(re.findall(r"^\|(.*?)\|", page, re.M))
    assert set(re.findall(r"[ ]`(\w+)", first_cells)) == set(ltesim.__all__)
    typed = re.findall(r"import \w+ as (\w+)", (ROOT / "ltesim/__init__.py").read_text())
    assert set(typed) == {*ltesim.__all__, "__version__"}
    assert all(callable(getattr(ltesim, name)) for name in ltesim.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
