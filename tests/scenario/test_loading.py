import random
import re
import unicodedata

import pytest

import ltesim
from ltesim import InputError, load_scenario
from ltesim.scenario.loading import bundled

CLIP = "type,bytes\nI,100\nP,50\n"


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "cell.toml").write_bytes(text.encode(encoding))
    return load_scenario(tmp_path / "cell.toml")


def test_an_empty_scenario_is_the_papers(tmp_path):
    assert ltesim.simulate(load(tmp_path, "")).summary == ltesim.simulate("paper").summary


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[[devices]]\ndistanse_m = 5",
            "devices[0].distanse_m is not a setting. Did you mean distance_m?",
        ),
        ("[[devices]]\nwake = {kind='drx', cycle=1}", "devices[0].wake.cycle is not a setting."),
        ("duration_s = 'ten'", "duration_s should be a number, not 'ten'."),
        ("duration_s = true", "duration_s should be a number, not True."),
        ("duration_s = nan", "duration_s should be a finite number, not nan."),
        ("duration_s = 1e9", "duration_s should be less than or equal to 86400"),
        ("seed = -1", "seed should be greater than or equal to 0, not -1."),
        ("[cell]\nsubchannels = 2.5", "cell.subchannels should be an integer, not 2.5."),
        ("[cell]\nmax_power_w = inf", "cell.max_power_w should be a finite number"),
        ("[cell]\nlink = 'lte'\nsubchannels = 5", "cell.subchannels should be 6 to 100 on the LTE"),
        ("cell = 5", "cell should be a table, not 5."),
        (
            "[channel]\nfading = 'raleigh'",
            "channel.fading cannot be 'raleigh'. Did you mean rayleigh?",
        ),
        (
            "scheduler = 'ea-pak'",
            "scheduler names 'ea-pak', which is not a scheduler. Did you mean ea-pack?",
        ),
        ("[schedulers.pff]\ngroup_blocks = 2", "schedulers.pff names 'pff'"),
        ("scheduler = 'mine.py:Mine'", "scheduler: there is no file mine.py"),
        ("[devices]\ncount = 1", "Write [[devices]]"),
        ("[[devices]]\ncount = 0", "devices should count 1 to 20,000 in all, not 0."),
        ("[[devices]]\ncount = 15000\n[[devices]]\ncount = 15000", "not 30,000"),
        ("[[devices]]\nreceive_mw = [620, -1]", "devices[0].receive_mw[1] should be greater than"),
        ("[[devices]]\nreceive_mw = []", "devices[0].receive_mw should have at least 1 item"),
        ("[[devices]]\ndistance_m = {min=3, max=1}", "distance_m has min 3 above max 1."),
        ("[[devices]]\ndistance_m = 1\nsnr_db = 1", "snr_db cannot stand beside distance_m"),
        ("[[devices]]\ntraffic = 'constant'", "devices[0].traffic.rate_kbps is needed."),
        ("[[devices]]\ntraffic.source = 'akio'", "Did you mean akiyo?"),
        ("[[devices]]\ntraffic.gop = 12", "gop applies only to a synthetic source."),
        (
            "[[devices]]\nwake.short_cycle_ms = 16",
            "short_cycle_ms should divide long_cycle_ms = 40.",
        ),
        ("[[devices]]\njoin_s = 2\nleave_s = 1", "leave_s should come after join_s."),
        ("record.frames = [500]", "record.frames names frame 500, but the run has frames 0 to 499"),
        ("seed = 1\nseed = ", "is not valid TOML: Invalid value (at"),
        ("duration_s = 0,1\n", "Write decimals with a point."),
        ("scheduler = \u201cea\u201d\n", "There is a left double quotation mark there."),
        ("\nseed = " + "[" * 5000, "line 2: nested deeper than 32 levels."),
        ("a." * 5000 + "a = 1", "line 1: nested deeper than 32 levels."),
    ],
)
def test_bad_input_is_refused_with_its_file_key_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"cell\.toml.*{re.escape(message)}"):
        load(tmp_path, text)


def test_a_missing_scenario_suggests_a_bundled_one():
    with pytest.raises(InputError, match=r"no such file.* Did you mean paper\?"):
        load_scenario("papr")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end_gives_the_same_scenario(tmp_path, encoding, line_end):
    text = "# café\nseed = 7\n[[devices]]\nname = 'Büro'\n"
    assert load(tmp_path, text.replace("\n", line_end), encoding) == load(tmp_path, text)


@pytest.mark.parametrize(
    ("on_disk", "written"),
    [
        ("traces/news.csv", r'"traces\news.csv"'),
        ("traces/news.csv", r'"traces\\news.csv"'),
        ("traces/clip.csv", r'".\Traces\CLIP.csv"'),
        ("traces/clip.csv", r"'traces\clip.csv'"),
        ("видео/動画 1.csv", '"видео/動画 1.csv"'),
        (unicodedata.normalize("NFD", "vidéo/a.csv"), '"vidéo/a.csv"'),
    ],
)
def test_a_file_is_found_from_the_scenarios_folder_as_people_write_it(tmp_path, on_disk, written):
    (tmp_path / on_disk).parent.mkdir()
    (tmp_path / on_disk).write_text(CLIP)
    scenario = load(
        tmp_path, f"duration_s = 0.2\n[[devices]]\ncount = 1\ntraffic.source = {written}"
    )
    run = ltesim.simulate(scenario)
    assert set(run.pictures.bits) == {800, 400}
    assert "assumed" in run.notes[0]


def test_a_damaged_scenario_is_read_or_refused_but_never_crashes(tmp_path):
    rng, refused = random.Random(1), 0
    texts = [path.read_text() for path in bundled().values()]
    pieces = [
        '"',
        "[",
        "]",
        "{",
        "}",
        "=",
        "\\",
        "\n",
        "-",
        "nan",
        "1e999",
        "1979-05-27",
        "true",
        ".",
    ]
    for _ in range(400):
        text = re.sub("#.*", "", rng.choice(texts))
        at = rng.randrange(len(text))
        try:
            load(tmp_path, text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 3, 999]) :])
        except InputError:
            refused += 1
    assert 100 < refused < 400
