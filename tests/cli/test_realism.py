import pandas as pd
import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app


@pytest.mark.slow
def test_each_step_builds_on_the_last_and_the_table_equals_plain_runs(tmp_path):
    words = [
        "realism",
        "--seeds",
        "2",
        "--duration-s",
        "0.3",
        "--workers",
        "1",
        "--out",
        str(tmp_path),
    ]
    assert CliRunner().invoke(app, words).exit_code == 0
    table = pd.read_csv(tmp_path / "realism.csv").set_index(["step", "scheduler"])
    real = {
        "duration_s": 0.3,
        "cell": {"link": {"kind": "lte", "outer_loop": True}},
        "channel": {
            "budget": {"interference_margin_db": 6, "extra_loss_db": 5},
            "path_loss": "macro",
            "fading": "epa",
        },
        "devices": [{"profile": "tr38840", "wake": {"inactivity_ms": 100}}],
    }
    for step, scenario in (("The paper's model", {"duration_s": 0.3}), ("DRX, 100 ms timer", real)):
        ra, ea = (
            sum(
                ltesim.simulate(scenario, name, seed=seed).summary["device_energy_j"]
                for seed in (1, 2)
            )
            for name in ("ra", "ea")
        )
        assert table.ratio[step, "ra"] == pytest.approx(ra / ea)
    assert (tmp_path / "realism.png").read_bytes().startswith(b"\x89PNG")

    (tmp_path / "realism.csv").write_text("mine")
    assert "realism.csv was changed" in CliRunner().invoke(app, words).stderr
    assert (tmp_path / "realism.csv").read_text() == "mine"
    (tmp_path / "notes.txt").touch()
    refused = CliRunner().invoke(app, words)
    assert refused.exit_code == 2
    assert "holds notes.txt" in refused.stderr
