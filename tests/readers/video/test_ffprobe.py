"""ffprobe's lists: sound among the packets, pyramids, and missing times."""

import json

import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.readers.video import read_video
from tests.resaving import save


def listed(path, form, fps, fields, sound=True):
    """Four seconds of video with a key picture each second, and AAC sound at 48 kHz."""
    rng = np.random.default_rng(0)
    rows = [(n / fps, 0, "video", "___" if n % fps else "K__") for n in range(4 * fps)]
    rows += [(n * 1024 / 48000, 1, "audio", "K__") for n in range(187 * sound)]
    packets = [
        {"codec_type": kind, "stream_index": stream, "pts_time": f"{time_s:.6f}"}
        | {"size": str(rng.integers(300, 900)), "flags": flags}
        for time_s, stream, kind, flags in sorted(rows)
    ]
    packets = [{k: v for k, v in p.items() if k in f"pts_time size {fields}"} for p in packets]
    lines = {
        "json": [json.dumps({"packets": packets}, indent=1)],
        "csv": [",".join(map(str, ["packet", *p.values()])) for p in packets],
        "compact": ["|".join(["packet", *(f"{k}={v}" for k, v in p.items())]) for p in packets],
    }
    (path / "packets").write_text("\n".join(lines[form]) + "\n")
    return path / "packets"


@pytest.mark.parametrize("form", ["json", "csv", "compact"])
@pytest.mark.parametrize("fps", [25, 60])
@pytest.mark.parametrize("fields", ["flags", "stream_index flags", "stream_index", ""])
def test_sound_is_left_out_or_refused_but_never_read_as_video(tmp_path, form, fps, fields):
    with pytest.raises(InputError, match="mix sound with video"):
        read_video(listed(tmp_path, form, fps, fields))
    for more, sound in ((" codec_type", True), ("", False)):
        video = read_video(listed(tmp_path, form, fps, fields + more, sound))
        assert (video.pictures, video.fps) == (4 * fps, pytest.approx(fps))


PYRAMID = list(zip("IBBBPBBBP", [0, 3, 2, 4, 1, 7, 6, 8, 5], strict=True))
FORMS = {
    "json": lambda frames: json.dumps({"frames": frames}),
    "csv": lambda frames: "".join(f"frame,{','.join(f.values())}\n" for f in frames),
    "bare csv": lambda frames: "".join(f"{','.join(f.values())}\n" for f in frames),
    "no wrappers": lambda frames: "".join(f"{k}={v}\n" for f in frames for k, v in f.items()),
    "ini": lambda frames: "".join(
        f"[frames.frame.{n}]\n" + "".join(f"{k}={v}\n" for k, v in f.items())
        for n, f in enumerate(frames)
    ),
}


def frames(fields, untimed=""):
    every = [
        {"pts": str(512 * n), "pts_time": "N/A" if letter in untimed else f"{n / 25:.6f}"}
        | {"pkt_pos": str(48 + 999 * coded), "pkt_size": str({"I": 900, "P": 90, "B": 9}[letter])}
        | {"pict_type": letter, "coded_picture_number": str(coded)}
        for n, (letter, coded) in enumerate(PYRAMID)
    ]
    return [
        {k: v for k, v in f.items() if k in f"{fields} pkt_size pict_type".split()} for f in every
    ]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "fields", ["pts_time pkt_pos", "pkt_pos", "pts coded_picture_number", "pts pts_time pkt_pos"]
)
def test_every_form_shows_the_references_of_a_pyramid(tmp_path, form, fields):
    video = read_video(save(tmp_path, FORMS[form](frames(fields))))
    assert video.display.tolist() == [0, 4, 2, 1, 3, 8, 6, 5, 7]
    assert np.flatnonzero(video.reference).tolist() == [0, 1, 2, 5, 6]


@pytest.mark.parametrize("form", FORMS)
def test_a_list_that_cannot_show_a_pyramid_says_so(tmp_path, form):
    video = read_video(save(tmp_path, FORMS[form](frames("pts"))))
    assert "".join(video.types) == "IPBBBPBBB"
    assert any("list pkt_pos" in note for note in video.notes)


@pytest.mark.parametrize("form", FORMS)
def test_frames_of_which_only_the_b_pictures_have_times_give_their_rate(tmp_path, form):
    video = read_video(save(tmp_path, FORMS[form](frames("pts_time pkt_pos", untimed="IP"))))
    assert (video.pictures, video.fps) == (9, 25)


def test_packets_of_mpeg4_in_avi_are_b_pictures_where_they_are_shown_at_once(tmp_path):
    rows = [
        "N/A,0.00,900,K_",
        "N/A,0.04,90,__",
        "0.08,0.08,9,__",
        "0.12,0.12,8,__",
        "N/A,0.16,9,__",
    ]
    video = read_video(save(tmp_path, "".join(f"packet,{row}\n" for row in rows)))
    assert ("".join(video.types), video.display.tolist(), video.fps) == (
        "IPBBP",
        [0, 3, 1, 2, 4],
        25,
    )
