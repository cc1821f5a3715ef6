"""A scenario's named inputs may be folders, and code."""

from pathlib import Path

import pytest

import ltesim
from ltesim.scenario.schema import origin_of
from ltesim.studies.contenders import Contender
from ltesim.studies.workers import jobs


@pytest.mark.parametrize(
    ("named", "inner"), [("inputs", "inputs/low/1.m4s"), ("code/mine.py", "code/kit/numbers.py")]
)
def test_what_is_in_a_folder_or_behind_a_python_file_is_sent_and_is_part_of_the_key(
    marks, monkeypatch, named, inner
):
    def job():
        return jobs.Packer().job(scenario, Contender("ea", "ea"))

    scenario = ltesim.load_scenario("paper")
    origin_of(scenario).files[named] = Path(named).absolute()
    monkeypatch.setattr(jobs, "named_files", lambda _: {named: "devices[0].traffic.source"})
    Path(inner).parent.mkdir(exist_ok=True)
    Path(inner).write_text("HALF = 1")
    before = job()
    assert str(Path(inner).resolve()) in [file.path for file in before.files]
    Path(inner).with_name(".DS_Store").touch()
    assert job().checksum == before.checksum
    Path(inner).write_text("HALF = 22")
    assert job().checksum != before.checksum
