import json

import numpy as np
import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app

MINE = """
import ltesim

class Mine(ltesim.Scheduler):
    def __init__(self, size=0, name=None):
        self.size, self.name = size + {}, name

    def allocate(self, frame):
        self.log(size=self.size)
        return ltesim.Allocation.empty(frame)
"""


@pytest.mark.parametrize(("typed", "size"), [("sub/mine.py:Mine", 7), ("mine.py:Mine", 100)])
def test_a_file_named_from_outside_gets_the_scenarios_options_only_if_it_is_the_same(
    tmp_path, monkeypatch, typed, size
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/mine.py").write_text(MINE.format(0))
    (tmp_path / "mine.py").write_text(MINE.format(100))
    (tmp_path / "sub/a.toml").write_text("duration_s=0.02\nscheduler={kind='mine.py:Mine', size=7}")
    result = CliRunner().invoke(
        app, ["run", "sub/a.toml", "--scheduler", typed, "--out", "o", "--json"]
    )
    assert json.loads(result.stdout)["scheduler"] == "Mine"
    assert (
        ltesim.load_run("o").log.value[0]
        == ltesim.simulate("sub/a.toml", typed).log.value[0]
        == size
    )


def test_a_variants_stored_scenario_does_not_gain_its_bases_options():
    variants = {"careful": {"kind": "ea-burst", "pace_slots": 2}, "ea-burst": {"guard_ms": 120}}
    run = ltesim.simulate({"duration_s": 1, "scheduler": "careful", "schedulers": variants})
    assert ltesim.simulate(run.scenario).summary == run.summary | {"scheduler": "ea-burst"}


def test_a_generator_of_the_schedulers_own_is_kept():
    class Own(ltesim.Scheduler):
        def __init__(self):
            self.rng = np.random.default_rng(5)

        def allocate(self, frame):
            self.log(drawn=self.rng.random())
            return ltesim.Allocation.empty(frame)

    drawn = ltesim.simulate({"duration_s": 0.02}, Own).log.value[0]
    assert drawn == np.random.default_rng(5).random()
