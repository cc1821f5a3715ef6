"""Packets that do not say whether they are sound or video."""

import json

import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.readers.video import read_video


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
