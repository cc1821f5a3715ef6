"""Who wakes when, and what that costs: the part of the exact program that both links share."""

import math

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records
from ltesim.frame.model import BIT_TOLERANCE
from ltesim.schedulers.contest import Contest
from ltesim.schedulers.optimal.program import Program

_ORDERED_DEVICES = 8


class WakeProgram(Program):
    """A program in which slots come in groups, and each group wakes some devices.

    Plainly, each slot is a group. When `pooled`, group g is all the slots that wake the devices
    whose bits are set in g: the solver then counts slots, and need not try their orders.

    The variables `repeats` (groups,) count a group's slots, and `awake` (devices, groups) those of
    them that a device wakes in.
    """

    def __init__(
        self, contest: Contest, demand: FloatArray, cost: FloatArray, *, pooled: bool
    ) -> None:
        super().__init__()
        self._cost, self._unit_j = cost, cost.max() or 1.0
        self._inactivity, self._listening = contest.inactivity, contest.listening
        self.slots = contest.listening.shape[1]
        since_first = np.logical_or.accumulate(contest.listening, axis=1)
        reachable = np.where(contest.inactivity[:, None] > 0, since_first, contest.listening)
        self._kinds = np.arange(self.slots)  # slots of one kind can be swapped
        if (reachable == contest.listening).all():
            self._kinds = np.unique(reachable.T, axis=0, return_inverse=True)[1].ravel()
        self._uses: IntArray | None = None
        if pooled:
            self._pool(reachable)
        else:
            self._list(reachable)
        self._wakes = self.variables(reachable.sum(axis=1), whole=True)
        self.equal((1, self.awake), (-1, self._wakes[:, None]))
        fewest = np.ceil((demand - BIT_TOLERANCE) / contest.slot_bits)
        self.at_most(-fewest, (-1, self._wakes[:, None]))

    def cheapest(
        self, least_j: float, most_j: float, deadline: float
    ) -> tuple[FloatArray | None, float]:
        """The best values found between two energies, and the energy that is proven necessary."""
        costs = self._cost / self._unit_j
        self.at_most(-least_j / self._unit_j + 1e-6, (-costs, self._wakes))
        if most_j < math.inf:
            self.at_most(most_j / self._unit_j, (costs, self._wakes))
        values, least = self.minimise(costs, self._wakes, deadline)
        return values, max(min(least * self._unit_j, most_j), least_j)

    def groups(self, values: FloatArray) -> IntArray:
        """(slots,) each slot's group in a solution."""
        groups = np.arange(self.slots)
        if self._uses is not None:
            for kind, counts in enumerate(values[self._uses].round().astype(int)):
                groups[self._kinds == kind] = np.repeat(range(len(counts)), counts)[::-1]
        return groups

    def _list(self, reachable: BoolArray) -> None:
        self.repeats = self.variables(np.ones(self.slots))
        self.awake = self.variables(reachable, whole=True)
        self._keep_timers(reachable, np.ones((len(reachable), 1)), self.awake[..., None])
        leading = self.awake[:_ORDERED_DEVICES].T
        weights = 0.5 ** np.arange(leading.shape[1])
        for kind in np.unique(self._kinds):  # of the orders of like slots, admit few
            alike = leading[self._kinds == kind]
            self.at_most(0, (weights, alike[1:]), (-weights, alike[:-1]))

    def _pool(self, reachable: BoolArray) -> None:
        devices = len(reachable)
        members = np.arange(2**devices) >> np.arange(devices)[:, None] & 1
        _, firsts, counts = np.unique(self._kinds, return_index=True, return_counts=True)
        possible = (members[:, None] <= reachable[:, firsts, None]).all(axis=0)
        self._uses = self.variables(possible * counts[:, None], whole=True)  # (kinds, groups)
        self.repeats = self.variables(counts @ possible, whole=True)
        self.awake = self.variables(members * self.slots)
        self.equal((1, self._uses), total=counts)
        self.equal((1, self._uses.T), (-1, self.repeats[:, None]))
        self.equal((1, self.awake[..., None]), (-members[..., None], self.repeats[:, None]))
        uses = np.broadcast_to(self._uses, (devices, *self._uses.shape))
        self._keep_timers(reachable, members, uses)

    def _keep_timers(self, reachable: BoolArray, factors: Records, wakes: IntArray) -> None:
        """A device wakes where it is not sure to listen only soon after it last woke.

        The sum of factors[n] * wakes[n, s] is 1 if device n wakes in slot s.
        """
        for n, s in np.argwhere(reachable & ~self._listening):
            before = wakes[n, max(s - self._inactivity[n], 0) : s]
            self.at_most(
                0, (factors[n], wakes[n, s]), (-np.tile(factors[n], len(before)), before.ravel())
            )
