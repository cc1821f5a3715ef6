import sys
from fractions import Fraction

import pytest

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.video import read_video
from ltesim.readers.video.coded import h264
from tests.resaving import FAULTS, damaged, save
from tests.traffic.clips import encode_clip

av = pytest.importorskip("av")


@pytest.mark.parametrize("fps", [24, Fraction(30000, 1001)])
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "264", "ts", "m2ts", "avi", "flv"])
def test_a_clip_gives_what_the_encoder_made(tmp_path, suffix, fps):
    path = tmp_path / f"clip.{suffix}"
    made = encode_clip(path, pictures=24, fps=fps, x264="bframes=3:b-pyramid=normal:slices=2")
    video = read_video(path.rename(tmp_path / "видео: 1"))
    sizes, display = zip(*made, strict=True)
    assert video.display.tolist() == list(display)
    assert video.bits / 8 == pytest.approx(sizes, abs=6)  # containers frame each slice differently
    assert "".join(video.types) == "IPBBBPBBBPBB" * 2
    assert video.reference[:5].tolist() == [True, True, True, False, False]
    assert (video.format, video.fps, video.notes) == ("h264", pytest.approx(float(fps)), ())


def test_a_stream_agrees_with_the_statistics_that_x264_wrote_of_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = "pass=1:stats=clip.stats:bframes=3:b-pyramid=normal:open-gop=1"
    encode_clip(tmp_path / "clip.264", x264=settings)
    stream, stats = read_video("clip.264"), read_video("clip.stats")
    for field in ("bits", "types", "display", "reference"):
        assert getattr(stream, field).tolist() == getattr(stats, field).tolist()


def test_sound_is_not_counted(tmp_path):
    sizes = [size for size, _ in encode_clip(tmp_path / "sound.mp4", sound=True)]
    assert read_video(tmp_path / "sound.mp4").bits / 8 == pytest.approx(sizes, abs=2)


def test_another_codec_is_refused_by_name(tmp_path):
    encode_clip(tmp_path / "lossless.mkv", codec="ffv1")
    with pytest.raises(InputError, match=r"holds ffv1 video.*ffprobe"):
        read_video(tmp_path / "lossless.mkv")


X265 = {"x265-params": "keyint=12:bframes=3:b-adapt=0:pools=none:log-level=none"}


@pytest.mark.parametrize(
    ("name", "encoder", "settings", "suffixes"),
    [
        ("hevc", "libx265", X265, "mp4 ts hevc"),
        ("vp9", "libvpx-vp9", {"g": "12", "cpu-used": "8"}, "webm ivf"),
        ("av1", "libsvtav1", {"g": "12", "preset": "12"}, "mp4"),
        ("mpeg2video", "mpeg2video", {"bf": "2"}, "mpg ts m2v"),
        ("mpeg4", "mpeg4", {"bf": "2"}, "avi mp4"),
    ],
)
def test_other_codecs_give_what_the_encoder_made(tmp_path, name, encoder, settings, suffixes):
    if encoder not in av.codecs_available:
        pytest.skip(f"this PyAV has no {encoder}")
    for suffix in suffixes.split():
        path = tmp_path / f"clip.{suffix}"
        made = encode_clip(path, pictures=16, codec=encoder, settings=settings)
        sizes, display = zip(*made, strict=True)
        video = read_video(path)
        assert (video.format, video.fps, video.display.tolist()) == (name, 25, list(display))
        assert video.bits / 8 == pytest.approx(sizes, abs=8)
        with av.open(str(path)) as media:
            shown = ["?IPB"[int(frame.pict_type)] for frame in media.decode(video=0)]
        assert video.types.tolist() == [shown[place] for place in display]


@pytest.mark.parametrize(("name", "size"), [("remuxed.avi", 193), ("camcorder.m2ts", 277)])
def test_a_remuxed_clip_keeps_its_pictures_and_its_rate(name, size):
    video = read_video(FAULTS / name)
    assert (video.pictures, video.total_bytes, video.fps, video.notes) == (8, size, 25, ())


def test_an_avi_that_is_cut_says_so(tmp_path):
    data = (FAULTS / "remuxed.avi").read_bytes()
    video = read_video(save(tmp_path, data[: data.index(b"idx1") - 70]))
    assert video.fps == 25
    assert video.notes[0] == f"The file is cut short: it has {video.pictures} of 8 pictures."


def test_two_fields_are_one_picture():
    video = read_video(FAULTS / "field_coded.h264")
    assert (video.pictures, video.fps) == (100, 25)
    assert video.mean_kbps == pytest.approx(315, abs=0.1)


def test_a_dash_segment_asks_for_its_init_segment():
    with pytest.raises(InputError, match="without its init segment"):
        read_video(FAULTS / "dash_segment.m4s")


def test_a_file_that_states_too_many_pictures_is_refused_at_its_first(monkeypatch):
    monkeypatch.setattr(limits, "PICTURES", 99)
    monkeypatch.setattr(h264.Stream, "picture", None)
    with pytest.raises(InputError, match="limit of 99 pictures"):
        read_video(FAULTS / "b_pyramid.mp4")


def test_without_pyav_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    encode_clip(tmp_path / "clip.mp4")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"pip install .ltesim\[video\]"):
        read_video(tmp_path / "clip.mp4")


@pytest.mark.parametrize("format", [None, "h264"])
@pytest.mark.parametrize(
    "text", ["ffconcat version 1.0\nfile clip.ts\n", "#EXTM3U\n#EXTINF:1,\nclip.ts\n"]
)
def test_a_playlist_does_not_lead_to_another_file(tmp_path, text, format):
    encode_clip(tmp_path / "clip.ts")
    with pytest.raises(InputError, match=r"is not an MP4|no picture sizes"):
        read_video(save(tmp_path, text), format=format)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "264", "ts", "avi", "hevc"])
def test_a_damaged_clip_is_refused_or_gives_a_usable_video(tmp_path, suffix, capfd):
    options = {"codec": "libx265", "settings": X265} if suffix == "hevc" else {}
    encode_clip(tmp_path / f"clip.{suffix}", pictures=8, **options)
    for data in damaged((tmp_path / f"clip.{suffix}").read_bytes(), 60):
        try:
            video = read_video(save(tmp_path, data))
        except InputError:
            continue
        assert sorted(video.display) == list(range(video.pictures))
    assert "Traceback" not in capfd.readouterr().err
