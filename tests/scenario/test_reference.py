"""docs/reference/scenarios.md and docs/reference/results.md against the code."""

import re
import tomllib
from pathlib import Path
from typing import get_args

import ltesim
from ltesim.results.tables import COLUMNS
from ltesim.scenario.fields import Range, Table

DOCS = Path(__file__).parents[2] / "docs/reference"


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Table) and annotation is not Range:
        return [annotation]
    return [table for part in get_args(annotation) for table in tables_in(part)]


def leaves(table, prefix=""):
    for name, field in table.model_fields.items():
        inner = tables_in(field.annotation)
        for one in inner:
            yield from leaves(one, f"{prefix}{name}.")
        if not inner:
            yield prefix + name, field


def test_the_reference_has_every_key_with_its_default_and_its_kinds_and_no_other():
    rows = re.findall(
        r"^\| `([\w.]+)` \| (?:`(.+?)` )?\|(.*)\|$", (DOCS / "scenarios.md").read_text(), re.M
    )
    written = {key: tomllib.loads(f"x = {text}")["x"] if text else None for key, text, _ in rows}
    meanings, defaults = {key: meaning for key, _, meaning in rows}, {}
    for key, field in leaves(ltesim.Scenario):
        defaults.setdefault(key, None if field.is_required() else field.default)
        for kind in get_args(field.annotation) if key.endswith(".kind") else ():
            assert f"`{kind}`" in meanings[key]
    assert written == defaults


def test_the_results_page_names_every_column_and_summary_key():
    page = (DOCS / "results.md").read_text()
    for table, columns in COLUMNS.items():
        (line,) = re.findall(rf"^\| `{table}` \| .* \| .* \|$", page, re.M)
        assert set(columns) <= set(re.findall(r"`(\w+)`", line))
    section = page.partition("## Summary")[2].partition("## Tables")[0]
    keys = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", section, re.M)))
    assert set(keys) == set(ltesim.simulate({"duration_s": 0.1}).summary)
