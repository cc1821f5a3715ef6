import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.traffic.sequences import sequence
from ltesim.traffic.video import Video, from_display_order


def coded(pattern, display):
    """Pictures in coding order; b is a B picture that is not a reference."""
    letters = np.array(list(pattern))
    bits = np.full(len(pattern), 800)
    return Video(bits, np.char.upper(letters), np.array(display), letters != "b", 25.0, "test")


def shown(pattern, bits):
    return from_display_order(np.array(bits), np.array(list(pattern)), 25.0, "test")


def needed(video):
    """The coding positions that each picture needs; negative ones are in the loop before."""
    return [{i - j - 1 for j in range(62) if m >> j & 1} for i, m in enumerate(video.needs())]


def test_b_pictures_are_sent_after_the_picture_that_follows_them():
    video = shown("IBBPBBIB", range(8))
    assert video.display.tolist() == video.bits.tolist() == [0, 3, 1, 2, 6, 4, 5, 7]


def test_b_pictures_of_an_open_gop_need_the_gop_before():
    video = coded("IPbbIbbP", [0, 3, 1, 2, 6, 4, 5, 7])
    assert needed(video) == [set(), {0}, {0, 1}, {0, 1}, set(), {1, 4}, {1, 4}, {4}]


def test_a_pyramids_b_pictures_need_its_middle_but_the_next_p_does_not():
    video = coded("IPBbbP", [0, 4, 2, 1, 3, 5])
    assert needed(video) == [set(), {0}, {0, 1}, {0, 2}, {1, 2}, {1}]


def test_a_clip_that_starts_inside_a_gop_needs_its_own_end():
    assert needed(coded("PbIP", [1, 0, 2, 3])) == [{-1}, {-1, 0}, set(), {2}]


def test_pictures_of_unknown_type_need_nothing():
    assert needed(coded("???", [0, 1, 2])) == [set()] * 3


def test_scaling_keeps_proportions():
    assert shown("IPPP", [500, 100, 300, 100]).scaled(12.5).bits.tolist() == [1000, 200, 600, 200]


def test_scaling_far_down_leaves_every_picture_a_bit_and_keeps_the_rate():
    assert shown("IPPP", [10**6, 1, 1, 1]).scaled(0.125).bits.tolist() == [17, 1, 1, 1]


@pytest.mark.parametrize("rate_kbps", [0, -1, 0.001, float("nan"), float("inf"), 1e300])
def test_an_impossible_rate_is_refused(rate_kbps):
    with pytest.raises(InputError, match="cannot be scaled"):
        shown("IP", [8, 8]).scaled(rate_kbps)


@pytest.mark.parametrize(
    ("name", "kbps"),
    {"akiyo": 10.82, "grandma": 11.77, "container": 14.47, "hall": 22.08, "news": 36.58}.items(),
)
def test_the_sequences_have_the_papers_rates_and_are_in_coding_order(name, kbps):
    video = sequence(name)
    assert video.mean_kbps == pytest.approx(kbps, abs=1e-4)
    assert "".join(video.types[:7]) == "IPBBPBB"
    assert video.display[:7].tolist() == [0, 3, 1, 2, 6, 4, 5]
