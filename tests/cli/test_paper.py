import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from ltesim.cli import app

FIGURES = "figure2", "figure3", "figure4", "figure5", "snr"


def paper(out, *flags):
    arguments = ["paper", "--drops", "1", "--workers", "1", "--out", str(out), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_it_prints_the_claims_saves_the_figures_and_can_replace_its_own(tmp_path):
    out = tmp_path / "[b]figures"
    lines = [" ".join(line.split()) for line in paper(out).stdout.splitlines()]
    assert "2 ea, device energy (uJ) 1280 1280 0" in lines
    assert any(line.startswith("5 ra / ea, device energy 14 to 26") for line in lines)
    for name in FIGURES:
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    first = pd.read_csv(out / "means.csv")

    shown = json.loads(paper(out, "--json", "--seed", "2").stdout, parse_constant=pytest.fail)
    saved = pd.read_csv(out / "means.csv")
    assert (shown["drops"], shown["seed"]) == (1, 2)
    assert shown["means"][0]["device_energy_j"] == pytest.approx(saved["device_energy_j"][0])
    assert shown["means"][0]["device_energy_j_margin"] is None
    assert not saved.equals(first)

    (out / "claims.csv").write_text("mine")
    assert "claims.csv was changed" in paper(out).stderr
    assert (out / "claims.csv").read_text() == "mine"
    (out / "notes.txt").write_text("mine")
    assert "holds notes.txt" in paper(out).stderr
    assert pd.read_csv(out / "means.csv").equals(saved)


@pytest.mark.parametrize("name", ["figure4.png", "paper.json"])
def test_a_users_file_of_the_same_name_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("[1]")
    for out in (tmp_path, tmp_path / name):
        result = paper(out)
        assert (result.exit_code, result.stdout) == (2, "")
        assert name in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["[1]"]
