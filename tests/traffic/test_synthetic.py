import tracemalloc

import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.traffic.sequences import PAPER_KBPS, sequence
from ltesim.traffic.synthetic import synthetic_video


@pytest.mark.parametrize(
    ("gop", "b_pictures", "pattern"),
    [(7, 2, "IBBPBBP"), (6, 2, "IBBPBP"), (4, 0, "IPPP"), (1, 2, "I"), (3, 16, "IBP")],
)
def test_a_clip_has_whole_closed_gops_at_the_rate_asked_for(gop, b_pictures, pattern):
    video = synthetic_video(2500, fps=24, gop=gop, b_pictures=b_pictures, duration_s=2)
    assert "".join(video.types[np.argsort(video.display)]) == pattern * -(-48 // gop)
    assert video.mean_kbps == pytest.approx(2500)


def test_the_seed_alone_decides_the_sizes():
    first, again, other = (synthetic_video(100, seed=s) for s in (1, np.random.default_rng(1), 2))
    assert first.bits.tolist() == again.bits.tolist() != other.bits.tolist()


def statistics(video):
    i, p, b = (video.bits[video.types == letter] for letter in "IPB")
    ratios = np.log([i.mean() / p.mean(), b.mean() / p.mean()])
    p, b = np.log(p), np.log(b)
    pairs = [(p[1:], p[:-1]), (p[2:], p[:-2]), (b[2:], b[:-2]), (p, b[1::2])]
    return [*ratios, p.std(), b.std(), *(np.corrcoef(x, y)[0, 1] for x, y in pairs)]


def test_ratios_spreads_and_correlations_are_those_of_the_real_sequences():
    real = np.mean([statistics(sequence(name)) for name in PAPER_KBPS], axis=0)
    drawn = synthetic_video(500, gop=3001, duration_s=2000)
    assert statistics(drawn) == pytest.approx(real, abs=0.05)


@pytest.mark.parametrize(
    "options",
    [{"fps": 0}, {"fps": float("nan")}, {"gop": 0}, {"b_pictures": -1}, {"duration_s": 1e12}],
)
def test_an_impossible_setting_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        synthetic_video(100, **options)


def test_a_clip_with_a_long_gop_costs_only_its_sizes():
    synthetic_video(100, gop=10_000)
    tracemalloc.start()
    clips = [synthetic_video(100, gop=10_000, seed=seed) for seed in range(3)]
    kept = [(clip.needs(), clip.heals()) for clip in clips]
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used / len(kept) < 1.2 * 8 * 10_000
