"""A run.json that was changed does not open, and one that was only saved again does."""

import json
import shutil
from pathlib import Path

import pytest

import ltesim
from ltesim import InputError

RELEASED = Path(__file__).parent.parent / "data/format-1/run"


@pytest.fixture(params=[1, 2])
def manifest(request, tmp_path):
    """The run.json of one run, in each format version."""
    if request.param == 1:
        shutil.copytree(RELEASED, tmp_path / "run")
    else:
        ltesim.load_run(RELEASED).save(tmp_path / "run")
    path = tmp_path / "run/run.json"
    assert json.loads(path.read_text())["format_version"] == request.param
    return path


def assert_refused(manifest, content):
    manifest.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"run\.json is damaged"):
        ltesim.load_run(manifest.parent)


def test_any_changed_figure_of_the_summary_is_refused(manifest):
    content = json.loads(manifest.read_text())
    figures = {k: v for k, v in content["summary"].items() if isinstance(v, int | float)}
    assert len(figures) >= 24
    for key, value in figures.items():
        for other in value + 1 if isinstance(value, int) else value * (1 + 1e-8) + 1e-12, None, "1":
            assert_refused(manifest, content | {"summary": content["summary"] | {key: other}})


def test_any_changed_key_is_refused(manifest):
    content = json.loads(manifest.read_text())

    def renamed(table):
        return ({k + "x" * (k == key): v for k, v in table.items()} for key in table)

    for changed in renamed(content):
        assert_refused(manifest, changed)
    for part in "summary", "scenario", "tables":
        for changed in renamed(content[part]):
            assert_refused(manifest, content | {part: changed})


@pytest.mark.parametrize("manifest", [2], indirect=True)
def test_the_checksum_covers_the_settings_and_the_version(manifest):
    text = manifest.read_text()
    for old, new in ('"shadowing_db": 8', '"shadowing_db": 9'), ('_version": 2', '_version": 1'):
        assert_refused(manifest, json.loads(text.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saving_the_json_again_changes_nothing(manifest, encoding):
    before = ltesim.load_run(manifest.parent).summary
    as_javascript = json.loads(
        manifest.read_text(), parse_float=lambda t: int(t[:-2]) if t.endswith(".0") else float(t)
    )
    text = json.dumps(as_javascript, indent="\t", sort_keys=True)
    manifest.write_text(text, encoding, newline="\r\n")
    assert ltesim.load_run(manifest.parent).summary == before


@pytest.mark.parametrize("name", ["run.json", "states.parquet"])
def test_a_link_out_of_a_run_is_not_followed_but_one_to_a_run_is(manifest, tmp_path, name):
    (tmp_path / "latest").symlink_to(manifest.parent)
    assert ltesim.load_run(tmp_path / "latest").summary["devices"] == 2
    manifest.with_name(name).rename(tmp_path / name)
    manifest.with_name(name).symlink_to(tmp_path / name)
    with pytest.raises(InputError, match=f"{name} is a link to a file outside the run"):
        ltesim.load_run(manifest.parent)
