"""The optimum of a tiny frame, by trying every owner of every block. It shares no solver code."""

import math
from functools import cache
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize

from ltesim.frame.model import frame_curve


def least_energy_j(frame):
    """The least device energy that serves everyone, or inf."""
    rows = list(product(range(-1, frame.devices), repeat=frame.subchannels))
    serves = _lte_test(frame) if frame.link.kind == "lte" else _shannon_test(frame)
    if frame.link.kind == "shannon":  # a further block never hurts a device that is awake anyway
        rows = [row for row in rows if min(row) >= 0 or max(row) < 0]
    grids = [grid for grid in product(rows, repeat=frame.slots) if _listened_to(frame, grid)]
    priced = {(_energy_j(frame, grid), tuple(sorted(grid))) for grid in grids}
    return next((energy for energy, grid in sorted(priced) if serves(grid)), math.inf)


def least_watts(frame, owner):
    """The least total power with which these blocks serve everyone, on the Shannon link."""
    return _solve(frame, owner, lambda x: x[1:].sum(), least_scale=1)[1:].sum()


def _energy_j(frame, grid):
    return round(sum(frame.slot_energy_j[n] for row in grid for n in set(row) - {-1}), 12)


def _listened_to(frame, grid):
    last = {}
    for s, row in enumerate(grid):
        for n in set(row) - {-1}:
            if not frame.listening[n, s] and s - last.get(n, -99) > frame.inactivity_slots[n]:
                return False
            last[n] = s
    return True


def _shannon_test(frame):
    def serves(grid):
        owner = np.array(grid)
        if (_served_shares(frame, owner, np.full(owner.size, frame.max_power_w)) < 1).any():
            return False
        return _solve(frame, owner, lambda x: -x[0], least_scale=0)[0] >= 1

    return serves


def _served_shares(frame, owner, power):
    snr = frame.gain[owner, range(frame.subchannels)].ravel() * power / frame.noise_w
    bits = frame.subchannel_hz * frame.slot_s * np.log2(1 + snr)
    return (owner.ravel() == np.arange(frame.devices)[:, None]) @ bits / frame.demand_bits


def _solve(frame, owner, objective, least_scale):
    """x[0] is the share of each demand that is met, and the rest are the blocks' powers."""
    rules = [
        lambda x: _served_shares(frame, owner, x[1:]) - x[0],
        lambda x: frame.max_power_w - x[1:].reshape(owner.shape).sum(axis=1),
    ]
    return minimize(
        objective,
        np.append(least_scale, np.full(owner.size, frame.max_power_w / frame.subchannels)),
        method="SLSQP",
        bounds=[(least_scale, None)] + [(0, frame.max_power_w)] * owner.size,
        constraints=[{"type": "ineq", "fun": rule} for rule in rules],
        options={"ftol": 1e-10, "maxiter": 500},
    ).x


def _lte_test(frame):
    curve = frame_curve(frame)

    @cache
    def formats(n, blocks):
        """The bits and least power of each CQI on these blocks."""
        strength = frame.gain[n, list(blocks)] / (frame.noise_w * curve.gap)

        def nats(level):
            return np.clip(level + np.log(strength), 0, curve.cap)

        found = [(0.0, 0.0)]
        for cqi in range(1, 16) if blocks else ():
            level = brentq(lambda x, q=cqi: nats(x).mean() - curve.thresholds[q], -50, 50)
            found.append((curve.sizes[cqi, len(blocks)], (np.expm1(nats(level)) / strength).sum()))
        return found

    @cache
    def fillings(row):
        owned = [tuple(c for c, m in enumerate(row) if m == n) for n in range(frame.devices)]
        choices = np.array(list(product(*(formats(n, own) for n, own in enumerate(owned)))))
        return choices[choices[..., 1].sum(axis=1) <= frame.max_power_w, :, 0]

    def serves(grid):
        totals = np.zeros((1, frame.devices))
        for row in grid:
            totals = (totals[:, None] + fillings(row)).reshape(-1, frame.devices)
        return (totals >= frame.demand_bits).all(axis=1).any()

    return serves
