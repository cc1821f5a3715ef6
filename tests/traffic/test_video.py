import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.traffic.sequences import sequence
from ltesim.traffic.video import Video, from_display_order


def coded(pattern, display):
    """Pictures in coding order; b and p are not references."""
    letters = np.array(list(pattern))
    bits = np.full(len(pattern), 800)
    types = np.char.upper(letters)
    return Video(bits, types, np.array(display), letters == types, 25.0, "test")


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


def test_a_pyramids_b_pictures_need_its_middle_and_so_does_the_next_p():
    video = coded("IPBbbP", [0, 4, 2, 1, 3, 5])
    assert needed(video) == [set(), {0}, {0, 1}, {0, 2}, {1, 2}, {1, 2}]


def test_what_follows_an_open_gops_i_picture_does_not_need_its_leading_pyramid():
    assert needed(coded("IIBbbP", [0, 4, 2, 1, 3, 5]))[5] == {1}


def test_a_p_picture_that_is_no_reference_is_needed_by_none():
    assert needed(coded("IpPp", range(4))) == [set(), {0}, {0}, {2}]


def test_a_clip_that_starts_inside_a_gop_needs_its_own_end():
    assert needed(coded("PbIP", [1, 0, 2, 3])) == [{-1}, {-1, 0}, set(), {2}]


def test_pictures_of_unknown_type_need_nothing():
    assert needed(coded("???", [0, 1, 2])) == [set()] * 3


def test_needs_agree_with_a_plain_search_of_random_clips():
    rng = np.random.default_rng(0)
    for count in rng.integers(1, 90, 40).tolist():
        pattern = "".join(rng.choice(list("IPBb?"), count, p=[0.02, 0.1, 0.2, 0.63, 0.05]))
        display = np.argsort(np.arange(count) + rng.normal(0, 3, count)).tolist()
        for i, found in enumerate(needed(coded(pattern, display))):
            back = [k for k in range(i - 1, i - 1 - min(62, count), -1) if pattern[k] in "IPB"]
            ahead = {display[k] - count * (k < 0) - display[i]: k for k in back}
            sides = [max((d for d in ahead if d < 0), default=0)]
            sides += [min((d for d in ahead if d > 0), default=0)]
            stop = next((n for n, k in enumerate(back, 1) if pattern[k] in "IP"), None)
            since = back[:stop]
            if stop and pattern[since[-1]] == "I":
                at = {k: display[k] - count * (k < 0) for k in since}
                since = [k for k in since if at[k] >= at[since[-1]]]
            wanted = {"P": since, "B": [ahead[d] for d in sides if d]}
            assert found == set(wanted.get(pattern[i].upper(), []))


def test_no_picture_heals_unless_the_stream_says_so():
    assert shown("IPP", [8, 8, 8]).heals().tolist() == [0, 0, 0]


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
