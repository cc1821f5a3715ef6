import sys
from fractions import Fraction

import pytest

from ltesim.errors import InputError
from ltesim.readers.video import read_video
from tests.resaving import damaged, save
from tests.traffic.clips import encode_clip

av = pytest.importorskip("av")


@pytest.mark.parametrize("fps", [24, Fraction(30000, 1001)])
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "264", "ts", "avi", "flv"])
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
    encode_clip(tmp_path / "old.mp4", codec="mpeg4")
    with pytest.raises(InputError, match="mpeg4"):
        read_video(tmp_path / "old.mp4")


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


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "264", "ts"])
def test_a_damaged_clip_is_refused_or_gives_a_usable_video(tmp_path, suffix, capfd):
    encode_clip(tmp_path / f"clip.{suffix}", pictures=8)
    for data in damaged((tmp_path / f"clip.{suffix}").read_bytes(), 100):
        try:
            video = read_video(save(tmp_path, data))
        except InputError:
            continue
        assert sorted(video.display) == list(range(video.pictures))
    assert "Traceback" not in capfd.readouterr().err
