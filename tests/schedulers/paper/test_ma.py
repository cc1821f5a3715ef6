import numpy as np
import pytest

from ltesim import Frame, evaluate, get_scheduler
from tests.frames import figure_2, random_frame


def least_power(gains, bits):
    """Inverse water-filling, by trying each number of blocks under the water. Power and level."""
    gains = np.sort(gains)[::-1]
    for k in range(len(gains), 0, -1):
        level = (2 ** (bits / 90) / gains[:k].prod()) ** (1 / k)
        if level * gains[k - 1] >= 1:
            return (level - 1 / gains[:k]).sum(), level
    return np.inf, np.inf


def plain_stages(frame):
    """The least total power. A block that nobody needs goes to the device nearest to using it."""
    held = np.ones((frame.devices, frame.slots, frame.subchannels), bool)

    def everyone():
        gains = np.repeat(frame.gain[:, None], frame.slots, axis=1)
        return np.array([*map(least_power, map(np.extract, held, gains), frame.demand_bits)]).T

    for s, c in np.ndindex(frame.slots, frame.subchannels):
        before, level = everyone()
        held[:, s, c] = False
        rise = everyone()[0] - before
        held[np.argmax(rise if rise.any() else level * frame.gain[:, c]), s, c] = True
    return everyone()[0].sum()


def test_ma_uses_the_papers_power_and_energy_in_its_example():
    allocation = get_scheduler("ma").allocate(figure_2())
    assert evaluate(figure_2(), allocation).device_energy_j == pytest.approx(3840e-6)
    assert allocation.power_w == pytest.approx(np.full((3, 4), 0.65), abs=0.001)


def test_ma_spends_the_power_of_plain_staging_and_carries_exactly_the_demand():
    rng = np.random.default_rng(1)
    for _ in range(60):
        gain, demand = rng.exponential(size=(3, 4)), rng.uniform(20, 900, 3)
        frame = Frame(gain, demand, 1e-4, slots=3, max_power_w=1e9)
        allocation = get_scheduler("ma").allocate(frame)
        assert allocation.power_w.sum() == pytest.approx(plain_stages(frame), rel=1e-6)
        assert evaluate(frame, allocation).bits == pytest.approx(demand)
        assert (allocation.owner[allocation.power_w == 0] == -1).all()


@pytest.mark.parametrize("link", ["shannon", "lte"])
@pytest.mark.parametrize("sleepers", [False, True])
def test_ma_repairs_the_slot_limit_wherever_ea_serves_everyone(link, sleepers):
    rng, at_limit = np.random.default_rng(2), 0
    for _ in range(600):
        frame = random_frame(rng, link, sleepers)
        if evaluate(frame, get_scheduler("ea").allocate(frame)).served:
            allocation = get_scheduler("ma").allocate(frame)
            assert evaluate(frame, allocation).served
            at_limit += allocation.power_w.sum(axis=1).max() > 0.95 * frame.max_power_w
    assert at_limit


def test_a_hopeless_device_does_not_starve_the_others_under_ma():
    frame = Frame([[1e-4] * 4, [1] * 4, [2] * 4], [1e9, 300, 300], 1e-4, slots=6)
    assert evaluate(frame, get_scheduler("ma").allocate(frame)).unmet_bits[1:].tolist() == [0, 0]
