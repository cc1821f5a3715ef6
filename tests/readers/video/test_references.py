"""What a lost picture spoils. FFmpeg's decoder is the reference."""

from dataclasses import replace

import numpy as np
import pytest

from ltesim.readers.video import read_video
from ltesim.readers.video.coded import references
from ltesim.readers.video.coded.h264 import Picture, ReferenceList, SequenceSet
from ltesim.traffic.video import from_display_order
from tests.readers.video.decoder import decoded, differing, spoiled
from tests.resaving import FAULTS
from tests.traffic.clips import encode_clip

pytest.importorskip("av")

PYRAMID = "bframes=3:b-pyramid=normal"


@pytest.mark.parametrize(
    ("name", "lost", "counts"),
    [
        ("b_pyramid.mp4", range(2, 47, 4), range(48, 3, -4)),
        ("intra_refresh.mp4", range(1, 13), range(28, 16, -1)),
        (
            "intra_refresh.mp4",
            range(24, 27),
            [5, 29, 28],
        ),  # a loss within a sweep waits for the next
    ],
)
def test_a_loss_spoils_what_the_decoder_shows(name, lost, counts):
    video, whole = read_video(FAULTS / name), decoded(FAULTS / name)
    for picture, count in zip(lost, counts, strict=True):
        assert len(spoiled(video, picture)) == count
        assert spoiled(video, picture) == differing(FAULTS / name, picture, whole)


@pytest.mark.parametrize(
    "options",
    [
        {"x264": PYRAMID},
        {"x264": "bframes=3:b-pyramid=strict"},
        {"x264": f"{PYRAMID}:open-gop=1"},
        {"x264": f"{PYRAMID}:interlaced=1:cqm=jvt:slices=2:ref=6"},
        {"codec": "mpeg2video", "settings": {"bf": "2"}},
        {"codec": "libvpx-vp9", "settings": {"g": "12", "cpu-used": "8"}},
    ],
    ids=str,
)
def test_every_single_loss_agrees_with_the_decoder(tmp_path, options):
    encode_clip(path := tmp_path / "clip.mkv", pictures=24, noise=20, **options)
    video, whole = read_video(path), decoded(path)
    for lost in range(1, 24):
        assert spoiled(video, lost) == differing(path, lost, whole), lost


def test_with_one_reference_a_p_picture_does_not_need_the_pyramid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    encode_clip(tmp_path / "clip.mp4", noise=20, x264=f"{PYRAMID}:ref=1:pass=1:stats=clip.stats")
    assert 5 not in differing("clip.mp4", 2, decoded("clip.mp4"))
    for name in ("clip.mp4", "clip.stats"):
        assert spoiled(read_video(name), 2) == {2, 3, 4}


def test_intra_refresh_with_b_pictures_never_heals_before_the_decoder_does(tmp_path):
    encode_clip(path := tmp_path / "clip.mp4", noise=20, x264="intra-refresh=1")
    video, whole = read_video(path), decoded(path)
    for lost in (1, 4, 7):
        assert differing(path, lost, whole) <= spoiled(video, lost) <= set(range(22))


def test_a_long_term_reference_outlasts_the_pictures_after_it():
    sequence = SequenceSet(False, True, 4, 0, False, most_references=2, frames_only=True)
    plain = Picture("P", True, False, sequence, lists=(ReferenceList(1, ()),))
    pictures = [Picture("I", True, True, sequence, marking=((6, 0),))]
    pictures += [replace(plain, frame_num=n) for n in (1, 2, 3)]
    pictures += [replace(plain, frame_num=4, lists=(ReferenceList(1, ((2, 0),)),))]
    video = from_display_order(np.full(5, 8), np.array(list("IPPPP")), 25, "test")
    assert references.apply(video, pictures).needs().tolist() == [0, 1, 1, 1, 0b1000]
