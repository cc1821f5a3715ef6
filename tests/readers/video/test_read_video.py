import csv
import json

import numpy as np
import pytest

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.video import read_video
from tests.readers.video.formats import BYTES, DISPLAY, FILES, SHOWN, TERSE, TYPES
from tests.resaving import ANY_TEXT, CSV, SAMPLES, damaged, needs_samples, save

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_video(save(tmp_path, content), **options)


def assert_is_the_clip(video):
    assert video.bits.tolist() == [8 * size for size in BYTES]
    assert "".join(video.types) == TYPES
    assert video.display.tolist() == DISPLAY
    assert video.reference.tolist() == [letter != "B" for letter in TYPES]
    assert video.fps == 25


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_clip_however_its_text_is_saved(read, name):
    for resave in ANY_TEXT.values():
        video = read(resave(FILES[name]))
        assert video.format == name.partition(",")[0]
        assert_is_the_clip(video)


@pytest.mark.parametrize("way", CSV)
def test_a_table_saved_again_gives_the_same_clip(read, way):
    assert_is_the_clip(read(CSV[way](FILES["table"])))


@pytest.mark.parametrize("name", ["asu-verbose", "evalvid", "ns3", "lte-sim", "simu5g"])
def test_a_trace_saved_by_a_continental_spreadsheet_gives_the_same_clip(read, name):
    assert_is_the_clip(read("My trace\n" + FILES[name].replace("\t", ";").replace(".", ",")))


def test_simu5gs_rate_is_read_like_any_other_number(read):
    assert read(FILES["simu5g"].replace("25\t[", "2.50E+01\t[")).fps == 25


def test_a_terse_trace_is_in_bits_and_says_which_rate_is_assumed(read):
    video = read(TERSE)
    assert (video.format, video.total_bytes, set(video.types)) == ("asu-terse", sum(BYTES), {"?"})
    assert any("30 pictures/s is assumed" in note for note in video.notes)
    assert not any("assumed" in note for note in read(TERSE, fps=24).notes)


def test_a_terse_trace_keeps_its_sizes_whatever_became_of_its_psnr(read):
    for text in (TERSE.replace("38.", "38,10"), TERSE.replace("38.1\n", "inf\n")):
        assert read(text).total_bytes == sum(BYTES)


def test_options_override_what_is_guessed(read):
    text = "a,b,c\n0,I,800\n50,B,80\n100,P,160\n"
    columns = {"time": "a", "type": "B", "size": "c"}
    guessed = read(text, columns=columns)
    assert (guessed.bits.tolist(), guessed.fps, len(guessed.notes)) == ([800, 160, 80], 20, 3)
    told = read(text, columns=columns, size_unit="bytes", order="coding", fps=10)
    assert (told.bits.tolist(), told.fps, told.notes) == ([6400, 640, 1280], 10, ())
    assert told.display.tolist() == [1, 0, 2]


def test_sizes_without_a_unit_that_are_not_whole_bytes_of_bits_are_bytes(read):
    video = read("size\n801\n80\n")
    assert video.total_bytes == 881
    assert "taken as bytes" in video.notes[0]


def test_the_middle_of_a_b_pyramid_is_found_to_be_a_reference(read):
    video = read("frame,type,bytes\n0,I,90\n4,P,50\n2,B,30\n1,B,10\n3,B,11\n")
    assert video.reference.tolist() == [True, True, True, False, False]


def test_beside_a_pyramid_the_first_of_two_b_pictures_is_a_reference_as_in_x264(read):
    video = read("frame,type,bytes\n0,I,9\n4,P,9\n2,B,9\n1,B,9\n3,B,9\n7,P,9\n5,B,9\n6,B,9\n")
    assert np.flatnonzero(~video.reference).tolist() == [3, 4, 7]


def test_ffprobes_file_positions_give_the_coding_order_of_a_pyramid(read):
    frames = [
        {"pict_type": letter, "pkt_size": "9", "pkt_pos": str(position)}
        for letter, position in zip("IBBBP", [0, 30, 20, 40, 10], strict=True)
    ]
    assert read(json.dumps({"frames": frames})).display.tolist() == [0, 4, 2, 1, 3]


def test_x264s_picture_order_count_restarts_at_each_idr(read):
    pictures = zip("IPBIPB", [0, 4, 2, 0, 4, 2], strict=True)
    text = "".join(
        f"[libx264 @ 0x1] frame={n:4} QP=9.00 NAL=2 Slice:{t} Poc:{poc} I:0 size=9 bytes\n"
        for n, (t, poc) in enumerate(pictures)
    )
    assert read(text).display.tolist() == [0, 2, 1, 3, 5, 4]


def test_a_trace_cut_before_its_last_b_pictures_keeps_its_rate(read):
    assert read("".join(FILES["ns3"].splitlines(keepends=True)[:8])).fps == 25


def test_unevenly_spaced_pictures_keep_their_mean_rate(read):
    video = read("time_ms,bytes\n0,9\n300,9\n320,9\n340,9\n400,9\n")
    assert video.fps == 10
    assert "unevenly" in video.notes[-1]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("bad", ["4x2", "-467", ""])
def test_a_bad_size_is_reported_with_its_line(read, name, bad):
    text = FILES[name]
    size = next(str(s) for s in (8 * 467, 8 * 467 - 300, 467) if str(s) in text)
    line = text[: text.index(size)].count("\n") + 1
    # An entry that spans several lines is reported at its first.
    line -= {"ffprobe-json": 5, "ffprobe-json, packets": 3, "ffprobe-csv, blocks": 2}.get(name, 0)
    with pytest.raises(InputError, match=f"line {line}:"):
        read(text.replace(size, bad))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("Dear reader,\nnothing here.\n", {}, "no picture sizes in a known format"),
        ("frame,type,bytes\n", {}, "no rows of data"),
        ("frame,type,time_ms,kbit\n1,I,0,40\n2,P,40,9\n", {}, "no column holds picture sizes"),
        ("".join(f"frame,{int(t == 'I')},{t},{n}\n" for n, _, t, _ in SHOWN), {}, "no picture siz"),
        ("".join(f"frame,{512 * d},{t}\n" for _, d, t, _ in SHOWN), {}, "no picture sizes"),
        ('{"frames": [{"pict_type": "I"}]}', {}, "no picture sizes"),
        ('{"frames": [' + "[" * 100_000, {}, "nests too deeply"),
        ("type,bytes\nI,9\nX,9\n", {}, "line 3: type is 'X'"),
        ("bytes,bits\n1,8\n", {}, "both 'bytes' and 'bits'"),
        ("time,bytes\n0,9\n3000,9\n", {}, "Set time_unit, or fps"),
        ("frame,type,bytes\n2,P,9\n1,P,9\n0,I,9\n", {}, "line 3: .* before an I or P"),
        (FILES["x264-stats"].replace("in:0 out:0 type:I dur:2", "IN:0"), {}, "line 2: .*damaged"),
        ("NaN\t38.1\n" + TERSE, {}, "line 1: size is 'NaN'"),
        (FILES["x264-log"] * 2, {}, "two encodes"),
        (FILES["table"], {"columns": {"size": "size_byts"}}, "Did you mean size_bytes"),
        (FILES["table"], {"columns": {"sise": "x"}}, "Did you mean size"),
        (FILES["table"], {"format": "evalvd"}, "Did you mean evalvid"),
        (FILES["table"], {"format": "jm"}, "has no pictures"),
        (FILES["table"], {"fps": float("nan")}, "fps must be"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize("limit", ["TRACE_BYTES", "TRACE_LINES", "ROW_CHARACTERS", "PICTURES"])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match="limit of 5"):
        read(FILES["table"])


@pytest.mark.parametrize("name", [*FILES, "terse"])
def test_a_damaged_file_is_refused_or_gives_a_usable_video(read, name):
    for data in damaged(FILES.get(name, TERSE).encode(), 60):
        try:
            video = read(data)
        except InputError:
            continue
        assert video.bits.min() >= 1
        assert np.isfinite(video.mean_kbps)
        assert sorted(video.display) == list(range(video.pictures))


@needs_samples
def test_real_files_give_their_expected_pictures_and_bytes():
    rows = list(csv.DictReader((SAMPLES / "video" / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        path = SAMPLES / "video" / row["file"]
        if not row["total_bytes"]:
            with pytest.raises(InputError, match="no picture sizes"):
                read_video(path)
            continue
        video = read_video(path)
        assert (video.pictures, video.total_bytes) == (int(row["frames"]), int(row["total_bytes"]))
        assert [(video.types == t).sum() for t in "IPB"] == [int(row[t] or 0) for t in "IPB"]


@needs_samples
def test_a_real_verbose_trace_put_in_display_order_equals_its_terse_twin():
    verbose = read_video(SAMPLES / "video" / "asu_verbose" / "terminator2_verbose")
    terse = read_video(SAMPLES / "video" / "asu_terse" / "terminator2_terse")
    assert np.array_equal(terse.bits[verbose.display], verbose.bits)
