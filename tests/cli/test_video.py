import json

import pytest
from typer.testing import CliRunner

from ltesim.cli import app


@pytest.fixture
def video(tmp_path):
    path = tmp_path / "$\\odd$ [b]一.csv"
    path.write_text("kind,octets sent\nI,1000\nB,100\nP,400\nP,500\n")
    columns = ["--columns", "size=octets sent", "--columns", "type=kind"]
    return lambda *flags: CliRunner().invoke(app, ["video", str(path), *columns, *map(str, flags)])


def test_json_holds_what_was_understood(video):
    result = video("--json", "--fps", 20, "--size-unit", "bytes", "--order", "display")
    assert json.loads(result.stdout) == {
        "format": "table",
        "pictures": 4,
        "total_bytes": 2000,
        "fps": 20,
        "mean_kbps": 80,
        "types": {"I": 1, "P": 2, "B": 1, "?": 0},
        "notes": [],
    }


def test_an_assumed_picture_rate_is_printed(video):
    assert "30 pictures/s is assumed" in video().stdout


def test_a_plot_shows_the_files_name_as_text(video, tmp_path):
    assert video("--plot", tmp_path / "sizes.svg").exit_code == 0
    assert "$\\odd$ [b]" in (tmp_path / "sizes.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--plot", "sizes.doc"], "must end in .png"), (["--columns", "size"], "ROLE=NAME")],
)
def test_a_bad_flag_gets_a_message_and_status_2(video, flags, cause):
    result = video(*flags)
    assert result.exit_code == 2
    assert cause in result.output


def test_a_built_in_video_has_the_papers_rate_and_a_plot_gets_its_folder(tmp_path):
    plot = tmp_path / "new" / "akiyo.png"
    result = CliRunner().invoke(app, ["video", "akiyo", "--json", "--plot", str(plot)])
    assert json.loads(result.stdout)["mean_kbps"] == pytest.approx(10.82, abs=0.001)
    assert plot.read_bytes().startswith(b"\x89PNG")
