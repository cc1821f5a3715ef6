"""Frames for tests."""

from dataclasses import replace

import numpy as np

from ltesim import Allocation, Frame, Link

HEURISTICS = ["ea", "ra", "ma", "ea-pack", "ea-burst", "rr", "pf", "max-rate", "m-lwdf", "exp-pf"]
HEURISTICS += [
    "ea-plan",
    "edf",
    "bet",
    "tta",
    "pss",
    "cqa",
    "tbfq",
    "drr",
    "exp-rule",
    "log-rule",
    "fls",
    "qos",
]


def figure_2():
    gain = [[0.4, 0.3, 0.2, 0.1], [0.2, 0.1, 0.4, 0.3], [0.3, 0.4, 0.1, 0.2], [0.1, 0.2, 0.3, 0.4]]
    return Frame(gain, demand_bits=90, slot_energy_j=320e-6, slots=3, max_power_w=5, noise_w=1)


def random_frame(rng, link="shannon", sleepers=False):
    """From idle to far overloaded, with some dead subchannels, idle devices and equal gains."""
    devices, subchannels, slots = rng.integers(1, 9), rng.integers(1, 13), int(rng.integers(1, 9))
    gain = 10 ** rng.uniform(-1.5, 2, (devices, 1)) * rng.exponential(size=(devices, subchannels))
    if rng.random() < 0.2:
        gain = gain.round()
    gain[rng.random(gain.shape) < 0.05] = 0
    demand = rng.exponential(10 ** rng.uniform(1, 4), devices) * (rng.random(devices) < 0.85)
    return Frame(
        gain,
        demand,
        rng.choice([310e-6, 700e-6], devices),
        slots,
        max_power_w=rng.uniform(1, 20),
        noise_w=rng.uniform(0.5, 2),
        slot_s=1e-3 if link == "lte" else 0.5e-3,
        link=Link(link),
        listening=rng.random((devices, slots)) < 0.5 if sleepers else True,
        inactivity_slots=rng.integers(0, 3, devices) if sleepers else 0,
    )


def limited_frame(rng, link="lte"):
    """A random frame with limits, layers, and retransmissions that keep those limits."""
    frame = random_frame(rng, link, sleepers=rng.random() < 0.5)
    size, block_w = int(rng.integers(1, 4)), frame.max_power_w / frame.subchannels
    boost, again = rng.choice([0.5, 1, 2, 100]), Allocation.empty(frame)
    for s in np.flatnonzero(rng.random(frame.slots) < 0.3):
        again.owner[s, :size] = rng.integers(frame.devices)
        again.power_w[s, :size] = min(block_w * min(boost, 2), frame.max_power_w / size)
    return replace(
        frame,
        limits=(size, block_w * boost, rng.choice([4, 8, np.inf])),
        layers=rng.integers(1, 3, frame.devices),
        grant_elements=rng.choice([1, 2, 4], frame.devices),
        retransmissions=again,
    )


def paper_drop(rng, devices=20, max_power_w=20.0):
    mean = 10**0.5 / 0.4 * (rng.uniform(100, 300, devices) / 100) ** -3
    mean *= 10 ** (rng.normal(0, 8, devices) / 10)
    return Frame(
        mean[:, None] * rng.exponential(size=(devices, 50)),
        rng.choice([10.82, 11.77, 14.47, 22.08, 36.58], devices) * 20,
        rng.choice([310e-6, 700e-6], devices),
        max_power_w=max_power_w,
    )


def bisect(rising, target, low, high):
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return high


def plain_water_fill(gain_to_noise, budget_w):
    floors = np.array([1 / g if g else np.inf for g in gain_to_noise])
    level = bisect(lambda x: np.maximum(x - floors, 0).sum(), budget_w, 0, floors.min() + budget_w)
    return np.maximum(level - floors, 0)
