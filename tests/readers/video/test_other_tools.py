"""What further tools write, and files that only look like a video."""

import json

import numpy as np
import pytest

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.text.table import Table
from ltesim.readers.video import read_video
from tests.readers.video.formats import FILES
from tests.resaving import ANY_TEXT, CSV, FAULTS, damaged, save

pytestmark = pytest.mark.filterwarnings("error")

READ = {  # the types in coding order, the bytes and the picture rate
    "x265_log.csv": ("IPBBB", 4000, 30),
    "ffprobe_nowrappers.txt": ("IPBBBPBP", 193, 30),
    "ffprobe_frames.xml": ("IPBBBPBP", 193, 25),
    "ffprobe_frames.flat": ("IPBBBPBP", 193, 25),
    "ffprobe_time_size.csv": ("????????", 193, 25),
    "ffmpeg_vstats.log": ("IPBBBPBP", 918, 25),
    "vr_bursts_60fps.csv": ("??????", 123_036, 60),
    "live_frame_trace.txt": ("IPPPPP", 27_300, 25),
}
PACKETS, PATH = 'traffic = { kind = "packets"', "path = { trace ="


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_video(save(tmp_path, content), **options)


def facts(video):
    return "".join(video.types), video.total_bytes, video.fps


@pytest.mark.parametrize("name", READ)
def test_a_tools_output_gives_its_pictures_however_it_is_saved(read, name):
    ways = CSV if name == "x265_log.csv" else ANY_TEXT
    for way, resave in ways.items():
        assert facts(read(resave((FAULTS / name).read_text()))) == READ[name], way


@pytest.mark.parametrize("name", READ)
def test_damaged_output_is_refused_or_gives_a_usable_video(read, name):
    for data in damaged((FAULTS / name).read_bytes(), 100):
        try:
            video = read(data)
        except InputError:
            continue
        assert np.isfinite(video.mean_kbps)
        assert sorted(video.display) == list(range(video.pictures))


def test_x265s_log_shows_its_pyramid_and_restarts_and_its_summary_is_left_out(read):
    more = "5, I-SLICE, 0, 30, 800, 0\n6, P-SLICE, 1, 30, 80, 0\n\nSummary\nCommand, FPS\nx265, 9\n"
    video = read((FAULTS / "x265_log.csv").read_text() + more)
    assert video.display.tolist() == [0, 4, 2, 1, 3, 5, 6]
    assert video.reference.tolist() == [True, True, True, False, False, True, True]


def test_bursts_without_their_comments_take_their_rate_from_the_gaps(read):
    rows = (FAULTS / "vr_bursts_60fps.csv").read_text().split("\n", 2)[2]
    assert facts(read(rows)) == READ["vr_bursts_60fps.csv"]


@pytest.mark.parametrize("bad", ["inf", "#DIV/0!", "0.000000*", "about 0.0"])
def test_a_bad_first_time_is_not_taken_for_a_title(read, bad):
    with pytest.raises(InputError, match="line 1:"):
        read((FAULTS / "ffprobe_time_size.csv").read_text().replace("0.000000", bad))


def test_a_list_of_av1_frames_points_to_the_list_of_packets():
    with pytest.raises(InputError, match=r"AV1.*packet=pts_time,dts_time,size,flags"):
        read_video(FAULTS / "av1_frames.json")


@pytest.mark.parametrize(
    ("content", "way_out"),
    [
        ((FAULTS / "wireshark_export.csv").read_text(), PACKETS),
        ("frame.time_relative,ip.src,ip.dst,frame.len\n0,a,b,99\n0.0001,b,a,66\n", PACKETS),
        ("time_s,bytes\n" + "".join(f"{n / 1e4},{[1500, 60][n % 2]}\n" for n in range(9)), PACKETS),
        ("".join(f"{n / 50:.2f},{[1500, 60][n % 2]}\n" for n in range(9)), PACKETS),
        (b"\xd4\xc3\xb2\xa1\2\0\4\0" + bytes(99), PACKETS),
        ((FAULTS / "mahimahi.down").read_text(), PATH),
        ("0.0 4.03\n0.81 4.79\n1.55 3.18\n", PATH),
        ("0,1200\n5,900\n10,1500\n", PATH),
        ("time_s,throughput_mbps\n0,4.5\n1,3.2\n", PATH),
        (json.dumps([{"duration_ms": 1000, "bandwidth_kbps": 900}], indent=1), PATH),
        (json.dumps({"segment_duration_ms": 3000, "segment_sizes_bits": [[9]]}), '"stream"'),
        ("YUV4MPEG2 W176 H144\n", "uncompressed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_of_another_kind_is_refused_with_its_use(read, content, way_out):
    with pytest.raises(InputError, match=way_out):
        read(content)


@pytest.mark.parametrize(
    ("content", "format", "way_out"),
    [
        ((FAULTS / "wireshark_export.csv").read_text(), "table", PACKETS),
        ((FAULTS / "mahimahi.down").read_text(), "sizes", PATH),
        ("time_s,bytes\n" + "".join(f"{n},{90_000 + n % 3}\n" for n in range(9)), None, PATH),
        ("time_ms,bytes\n0,90\n1,70\n2,80\n300,99\n301,60\n302,50\n900,40\n", None, PACKETS),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_doubtful_file_that_is_read_all_the_same_gets_a_note(read, content, format, way_out):
    assert way_out in read(content, format=format).notes[0]


@pytest.mark.parametrize("name", FILES)
def test_a_file_at_the_limit_of_pictures_is_read(read, monkeypatch, name):
    monkeypatch.setattr(limits, "PICTURES", 10)
    assert read(FILES[name]).pictures == 10


@pytest.mark.parametrize("top", ["", "bytes\n", "# 25 a second\nclip2_bytes,bytes\n"])
def test_a_file_past_the_limit_is_refused_before_its_rows_are_read(read, monkeypatch, top):
    monkeypatch.setattr(limits, "PICTURES", 1000)
    row = "9,90\n" if "," in top else "90\n"
    assert read(top + row * 1000).pictures == 1000
    rows = Table.rows

    def only_the_start(table, after=0):
        for found in rows(table, after):
            assert found.line < 300
            yield found

    monkeypatch.setattr(Table, "rows", only_the_start)
    with pytest.raises(InputError, match="limit of 1,000 pictures"):
        read(top + row * 1001)
