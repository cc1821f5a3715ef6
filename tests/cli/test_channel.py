import json

import pytest
from typer.testing import CliRunner

from ltesim.cli import app


@pytest.fixture
def channel(tmp_path):
    path = tmp_path / "walk.csv"
    path.write_text("clock,ue,snr\n0,[b]$a,10\n500,[b]$a,-\n1000,[b]$a,20\n")
    start = ["channel", str(path), "--columns", "time=clock", "--time-unit", "ms"]
    return lambda *flags: CliRunner().invoke(app, [*start, *map(str, flags)])


def test_json_holds_the_rows_used_and_why_others_were_skipped(channel):
    report = json.loads(channel("--json").stdout)
    assert (report["rows"], report["rows_used"], report["skipped"]) == (3, 2, {"no SNR": 1})
    assert (report["mean_snr_db"], report["mean_cqi"]) == (15, None)
    assert [(device["device"], device["end_s"]) for device in report["devices"]] == [("[b]$a", 1)]


def test_the_summary_says_where_rows_were_skipped(channel):
    assert "Skipped, no SNR   1, from line 3" in channel().stdout


def test_a_plot_names_each_device(channel, tmp_path):
    channel("--plot", tmp_path / "snr.svg")
    assert "Device [b]$a" in (tmp_path / "snr.svg").read_text(encoding="utf-8")


def test_a_gap_weighs_in_the_mean_as_it_does_in_a_run(tmp_path):
    path, plot = tmp_path / "tunnel.csv", tmp_path / "snr.svg"
    path.write_text("time_s,snr_db\n0,10\n1,10\n2,-10\n18,10\n19,10\n")
    result = CliRunner().invoke(app, ["channel", str(path), "--json", "--plot", str(plot)])
    report = json.loads(result.stdout)
    for part in (report, *report["devices"]):  # 4 s at 10 dB and 16 s at -10 dB
        assert [
            part[key] for key in ("mean_snr_db", "held_mean_snr_db", "held_share")
        ] == pytest.approx([6, -6, 0.8])
    assert "16 s. They fill 80.0% of the time" in report["notes"][0]
    assert "Held across a gap" in plot.read_text(encoding="utf-8")
