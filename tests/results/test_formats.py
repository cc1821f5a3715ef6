"""What a release stored must open, whole, for good. Never write tests/data/format-* anew."""

import json
from pathlib import Path

import pandas as pd
import pytest

import ltesim
from ltesim import analysis, testing

STORED = sorted((Path(__file__).parent.parent / "data").glob("format-*"))
pytestmark = pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)


def test_a_stored_run_opens_with_every_figure_and_row(folder, tmp_path):
    run, manifest = (
        ltesim.load_run(folder / "run"),
        json.loads((folder / "run/run.json").read_text()),
    )
    assert run.summary.items() >= manifest["summary"].items()
    for name in manifest["tables"].keys() - {"captures"}:
        stored = pd.read_parquet(folder / "run" / f"{name}.parquet")
        columns = list(stored)
        assert len(stored) > 0 or name == "log"
        opened, stored = (
            t[columns].sort_values(columns, ignore_index=True) for t in (getattr(run, name), stored)
        )
        pd.testing.assert_frame_equal(opened, stored)
    assert analysis.totals(run).energy_j[0] == pytest.approx(run.summary["device_energy_j"])
    assert ltesim.reprice(run, battery_wh=20).summary["battery_hours"] == pytest.approx(
        2 * run.summary["battery_hours"]
    )
    ltesim.write_report(run, tmp_path / "report.html")


def test_a_stored_scenario_loads_from_its_file_and_from_its_run(folder):
    written = ltesim.load_scenario(folder / "scenario.toml")
    resolved = ltesim.load_scenario(ltesim.load_run(folder / "run").scenario)
    assert (resolved.cell, resolved.channel, resolved.devices) == (
        written.cell,
        written.channel,
        written.devices,
    )


def test_a_stored_frame_opens(folder):
    frame, _ = ltesim.load_run(folder / "run").capture(4)
    assert testing.replay(folder / "frame.json", "ea").frame.gain.tolist() == frame.gain.tolist()
