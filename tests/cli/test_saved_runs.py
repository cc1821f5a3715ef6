"""`ltesim analyze`, `report` and `export`."""

import html
import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ltesim
from ltesim.cli import app
from tests.analysis.worked import DRIVE, MIXED
from tests.cells import fault


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return {name: ltesim.simulate(MIXED, name, out=f"runs/{name}") for name in ("ea", "pf")}


def command(line, status=0):
    result = CliRunner().invoke(app, line.split())
    assert result.exit_code == status, result.output or result.exception
    return result


@pytest.mark.parametrize("by", ["", "--by group", "--by device", "--by cell"])
def test_analyze_gives_the_same_energy_as_text_and_as_json(runs, by):
    text = command(f"analyze runs {by} --step 0.5").stdout
    assert all(part in text for part in ("Delivered", "Late", "Paired with ea", "Power over time"))
    assert "nan" not in text.lower()
    assert ("<script>" in text) == ("group" in by)
    tables = json.loads(
        command(f"analyze runs {by} --step 0.5 --json").stdout, parse_constant=pytest.fail
    )
    ea, pf = (run.summary["device_energy_j"] for run in runs.values())
    for name in ("totals", "states", "phases", "power"):
        assert sum(row["energy_j"] for row in tables[name]) == pytest.approx(ea + pf)
    changes = [row["difference"] for row in tables["differences"] if row["measure"] == "energy_j"]
    assert sum(changes) == pytest.approx(pf - ea)


def test_a_flow_stands_beside_its_whole_devices_energy_and_says_so():
    text = command("analyze runs --by flow").stdout
    assert "cannot be split among them" in text
    assert "Paired with ea" in text


def test_a_download_does_not_hide_starved_video():
    run = ltesim.simulate(fault("starved-video-hidden", {"duration_s": 1}), out="starved")
    assert run.flows.delivered_bits[1:].sum() == 0
    assert "0.00% of live bits delivered" in command("analyze starved").stdout
    assert "<td>0.00%</td>" in run._repr_html_()


def test_every_kind_of_traffic_in_a_network_is_shown_within_100_columns():
    run = ltesim.simulate(DRIVE, out="drive")
    text = command("analyze drive --by group").stdout
    assert max(map(len, text.splitlines())) <= 100
    for heading in (
        "Video",
        "Stalled",
        "Download",
        "Late",
        "Energy by phase",
        "Handovers",
        "(radio)",
    ):
        assert heading in text
    page = ltesim.write_report(run).read_text()
    assert all(part in page for part in ('id="viewer"', 'id="network"', "energy by phase"))
    command("export drive --format csv")
    assert {"flows", "segments", "cells", "handovers", "routes"} < {
        path.stem for path in Path("drive-export").iterdir()
    }


def test_battery_hours_say_whether_the_rest_of_the_phone_is_in_them():
    assert "radio alone" in command("analyze runs/ea").stdout
    text = command("analyze runs/ea --set devices.other_mw=500").stdout
    assert "radio alone" not in text
    assert "Rest of" in text


def test_run_prints_viewers_blocks_and_handovers_and_no_pictures_that_it_lacks():
    text = command("run drive --set duration_s=0.4 --set devices[1].count=1").stdout
    for part in ("Stalled", "QoE", "Blocks:", "Block errors:", "Cells: 21.", "the radio alone"):
        assert part in text
    assert "pictures" not in text


def test_analyze_warns_of_unlike_runs():
    ltesim.simulate({"duration_s": 0.1}, "ra", out="other")
    result = command("analyze runs/ea other")
    assert "Warning: ra differs from ea in duration_s (0.1 against 1)" in result.stderr
    assert "differ in more than their schedulers" in result.stdout


def test_analyze_saves_a_repriced_run():
    command("analyze runs/ea --set devices[2].sleep_mw=100 --out dear")
    before, after = (ltesim.load_run(name).devices.energy_j[4] for name in ("runs/ea", "dear"))
    assert after - before == pytest.approx(0.1 * 0.9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze nowhere", "no such folder"),
        ("analyze runs --by state", "cannot be split"),
        ("analyze runs --start 9", "the run ends at 1 s"),
        ("analyze runs --set devices.count=2", "ea: devices.count cannot change"),
        ("analyze runs/ea --out x", "saves a re-priced run"),
        ("analyze runs/ea --set devices.battery_wh=1 --out runs/ea", "would write over"),
        ("report runs --out runs/ea/run.json", "not an earlier report"),
        ("report runs --out runs", "is a folder"),
        ("report runs --end -1", "0 s or more"),
        ("export runs", "holds 2 runs"),
        ("export runs/ea --out runs/ea", "not part of what `ltesim export` wrote"),
        ("export runs/ea --out runs/ea/run.json", "not an earlier trace"),
        ("export runs/ea --out x.csv", "name a folder"),
        ("export runs/ea --format xls", "no export format"),
    ],
)
def test_bad_input_is_refused_and_no_file_changes(line, message):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    before = files()
    assert message in command(line, 2).stderr
    assert files() == before


def test_output_goes_to_the_working_folder_but_never_into_a_run(monkeypatch):
    command("export runs/ea")
    assert Path("ea-export/trace.json").is_file()
    earlier = '<!DOCTYPE html>\n<html lang="en" data-made-by="ltesim report">\n<title>First</title>'
    Path("report.html").write_text(earlier, newline="")
    command("report runs/ea --end 0.1 --title Second")
    assert "<title>Second</title>" in Path("report.html").read_text()
    monkeypatch.chdir("runs/ea")
    for name in ("report", "export"):
        assert "working folder is a saved run" in command(f"{name} .", 2).stderr


def test_a_comparisons_folder_stands_for_its_last_runs_in_order_on_one_seed():
    short = "compare paper --set duration_s=0.2 --workers 1 --out ms"
    command(f"{short} --schedulers ma,ea")
    command(f"{short} --schedulers pf,ea --seeds 3 --seed 5")
    tables = json.loads(command("analyze ms --json").stdout)
    pf, ea = (
        ltesim.simulate({"duration_s": 0.2}, name, seed=5).summary["device_energy_j"]
        for name in ("pf", "ea")
    )
    assert [row["run"] for row in tables["totals"]] == ["pf", "ea"]
    [change] = [row for row in tables["differences"] if row["measure"] == "energy_j"]
    assert (change["baseline"], change["value"]) == pytest.approx((pf, ea))
    assert tables["warnings"] == []
    seeds, leftovers = (note for note in tables["notes"] if "still queued" not in note)
    assert "3 seeds, and only seed 5 is shown" in seeds
    assert leftovers.endswith("last comparison in ms: ma.")
    assert ltesim.load_run("ms/ma").summary["seed"] == 1

    assert seeds in command("report ms").stderr
    page = html.unescape(Path("report.html").read_text())
    assert all(text in page for text in (seeds, leftovers, "Device energy: pf, ea<"))
    with pytest.warns(UserWarning, match="only seed 5|Left out"):
        assert ltesim.analysis.totals("ms").run.tolist() == ["pf", "ea"]
    assert "seed (6 against 5)" in command("analyze ms/pf ms/ea-seed6").stderr

    shutil.rmtree("ms/pf")
    assert "lists the run pf, which is not there" in command("analyze ms", 2).stderr
    Path("ms/compare.json").write_text("{")
    assert "compare.json is damaged" in command("analyze ms", 2).stderr


def test_lost_pictures_are_shown_wherever_there_are_any():
    link = 'cell.link={kind="lte",rlc="unacknowledged",max_transmissions=1}'
    words = f"paper --set duration_s=1 --set {link}"
    compared = command(f"compare {words} --schedulers ea,pf --out lossy").stdout
    run = ltesim.load_run("lossy/ea")
    share = (run.pictures.status == "lost").mean()
    assert share > 0
    assert ltesim.analysis.totals(run).lost_share[0] == pytest.approx(share)
    assert f"{share:.2%} lost" in compared
    alone = command("analyze lossy/ea").stdout
    assert f"{share:.2%} lost" in " ".join(alone.partition("\n\n")[0].split())
    assert "Lost pictures" in command("analyze lossy").stdout
    page = ltesim.write_report(run).read_text()
    for text in (compared, command(f"run {words}").stdout, alone, page, run._repr_html_()):
        assert "Lost" in text
        assert f"{share:.2%}" in text
    assert "Lost" not in command("analyze runs").stdout


def test_a_note_is_shown_everywhere_and_names_its_runs_unless_all_have_it(runs):
    [note] = [note for note in runs["ea"].notes if "tr38840" in note]
    assert f"Note: {note}" in command("analyze runs").stderr
    assert f"Note: {note}" in command("export runs/ea").stderr
    assert f"Note: {note}" in html.unescape(runs["ea"]._repr_html_())
    ltesim.simulate({"duration_s": 0.1}, "ra", out="plain")
    assert f"Note: ea: {note}" in command("report runs/ea plain --end 0.1").stderr
    assert f"Note: ea: {note}" in html.unescape(Path("report.html").read_text())
    assert note not in command("analyze runs --set devices[0].profile.unit_mw=2").stderr
