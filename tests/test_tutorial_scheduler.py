import json
import re
from pathlib import Path

from typer.testing import CliRunner

from ltesim.cli import app

PAGE = Path(__file__).parent.parent / "docs/tutorials/scheduler.md"


def test_the_tutorials_short_scheduler_passes_check_and_saves_energy_in_compare(
    tmp_path, monkeypatch
):
    source = re.search(r"# file: patient\.py\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1]
    assert len(source.splitlines()) < 20
    monkeypatch.chdir(tmp_path)
    Path("patient.py").write_text(source)
    assert CliRunner().invoke(app, "check patient.py").exit_code == 0

    command = (
        "compare paper --schedulers ea,patient.py --set duration_s=4 --seeds 5 --workers 1 --json"
    )
    ea, patient = json.loads(CliRunner().invoke(app, command).stdout)["means"]
    assert patient["scheduler"] == "Patient"
    assert patient["device_energy_j"] < 0.6 * ea["device_energy_j"]
    assert patient["late_share"] == patient["undecodable_share"] == 0
