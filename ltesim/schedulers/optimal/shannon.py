"""The exact search on the Shannon link: outer approximation of the rate curve by tangents."""

import math
from collections.abc import Iterator

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.schedulers.contest import Contest
from ltesim.schedulers.optimal.power import Grid, fill_across_slots, strengths
from ltesim.schedulers.optimal.waking import WakeProgram

_FIRST_TANGENTS = (0.0, 0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.65, 0.9)
"""Where the first tangents touch, as shares of the power limit."""

_STEEPEST = 1e4
"""A steeper tangent would magnify the solver's rounding, so it is moved along the curve."""

_VISIBLE = 1e-7
"""The solver does not notice a tangent that is broken by less."""

_POOLED_ROUNDS = 6


class Tangents:
    """A program that admits every allocation that serves all, and some that fall just short.

    For each device, group of slots and subchannel, it has the blocks that the device `owns`, their
    `share` of a slot's power limit, and their `rate`, in units of the device's fullest slot. A
    pooled group shares the power of all its slots, which admits a little more still.
    """

    def __init__(
        self, contest: Contest, demand: FloatArray, cost: FloatArray, *, pooled: bool
    ) -> None:
        self._contest, self._demand = contest, demand
        self._program = program = WakeProgram(contest, demand, cost, pooled=pooled)
        self._snr = strengths(contest) * contest.limit_w
        self._unit_nats = contest.slot_bits / contest.curve.bits_per_nat
        self._touched: set[tuple[int, int, int]] = set()
        self._rounds_left = _POOLED_ROUNDS if pooled else math.inf
        awake, repeats = program.awake[..., None], program.repeats[:, None]
        most = program.highest(awake) * (self._snr[:, None] >= 0)
        self._owns = owns = program.variables(most, whole=True)
        self._share = share = program.variables(most)
        self._rate = rate = program.variables(most)
        self._margin = program.variables([0.1])

        program.at_most(0, (1, owns.transpose(1, 2, 0)), (-1, repeats[..., None]))
        program.at_most(0, (1, share.transpose(1, 0, 2).reshape(len(repeats), -1)), (-1, repeats))
        program.at_most(0, (1, owns[..., None]), (-1, awake[..., None]))
        program.at_most(0, (1, awake), (-1, owns))
        program.at_most(0, (1, share), (-1, awake))
        alone = (np.log1p(self._snr) / self._unit_nats[:, None])[:, None, :, None]
        program.at_most(0, (1, rate[..., None]), (-alone, owns[..., None]))
        need = ((demand - BIT_TOLERANCE) / contest.slot_bits)[:, None]
        program.at_most(0, (1, rate), (-np.minimum(1.1 * need, 1)[..., None], awake))
        program.at_most(-need[:, 0], (-1, rate.reshape(len(need), -1)), (need, self._margin))
        for n, c in np.argwhere(self._snr):
            for point in _FIRST_TANGENTS:
                self._touch(n, c, point)

    def propose(self, least_j: float, most_j: float, deadline: float) -> tuple[Grid | None, float]:
        """Blocks and powers that may serve all between two energies, and the energy proven."""
        program = self._program
        values, proven_j = program.cheapest(least_j, most_j, deadline)
        if values is None:
            return None, proven_j
        # Of the ways to fill those wake slots, take one with bits to spare.
        held = program.awake, values[program.awake].round()
        roomy, _ = program.minimise(np.array([-100.0]), self._margin, deadline, held, gap=0.2)
        values = values if roomy is None else roomy
        owns = values[self._owns].round().astype(int)
        share = values[self._share] / np.maximum(owns, 1)
        owner = _deal(program.groups(values), owns, share)
        grid = fill_across_slots(self._contest, self._demand, owner)

        before = len(self._touched)
        for n, group, c in np.argwhere(owns):
            self._touch(n, c, share[n, group, c])
        for s, c in np.argwhere(owner != FREE):
            self._touch(owner[s, c], c, grid[1][s, c] / self._contest.limit_w)
        self._rounds_left = self._rounds_left - 1 if len(self._touched) > before else 0
        return grid, proven_j

    @property
    def spent(self) -> bool:
        """Whether a further proposal would be no better."""
        return not self._rounds_left

    def _touch(self, n: int, c: int, point: float) -> None:
        """Keep a subchannel's rate, in every group, under a tangent of ln(1 + snr * share).

        The intercept counts once for each block owned, so it holds for any number of them.
        """
        snr, unit = self._snr[n, c], self._unit_nats[n]
        if snr == 0:
            return
        point = min(max(point, 1 / _STEEPEST - 1 / snr, 0), 1)
        nats, slope = math.log1p(snr * point), snr / (1 + snr * point)
        key = n, c, round(nats / math.sqrt(_VISIBLE * unit))
        if key not in self._touched:
            self._touched.add(key)
            self._program.at_most(
                0,
                (1, self._rate[n, :, c, None]),
                (-slope / unit, self._share[n, :, c, None]),
                ((slope * point - nats) / unit, self._owns[n, :, c, None]),
            )


def relaxations(contest: Contest, demand: FloatArray, cost: FloatArray) -> Iterator[Tangents]:
    """The programs to try in turn: the pooled one, where it is the smaller, then the plain one."""
    if 2 ** len(demand) <= contest.listening.shape[1]:
        yield Tangents(contest, demand, cost, pooled=True)
    yield Tangents(contest, demand, cost, pooled=False)


def _deal(groups: IntArray, owns: IntArray, share: FloatArray) -> IntArray:
    """Spread each group's blocks over its slots, the dearest to the slots with least power."""
    owner = np.full((len(groups), owns.shape[2]), FREE)
    load = np.zeros(len(groups))
    blocks = np.argwhere(owns)
    for n, group, c in blocks[np.argsort(-share[owns > 0], kind="stable")]:
        free = np.flatnonzero((groups == group) & (owner[:, c] == FREE))
        present = (owner[free] == n).any(axis=1)
        chosen = free[np.lexsort((load[free], present))[: owns[n, group, c]]]
        owner[chosen, c] = n
        load[chosen] += share[n, group, c]
    return owner
