"""The exact search on the LTE link, where a slot can be filled in only so many ways."""

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.frame.model import BIT_TOLERANCE, FREE
from ltesim.frame.waterfilling import cheapest_slot
from ltesim.schedulers.contest import Contest
from ltesim.schedulers.optimal.power import Grid, fill_transport_blocks
from ltesim.schedulers.optimal.waking import WakeProgram


class Menu:
    """Lists every fullest filling of a slot, and lets the program choose how many of each.

    A filling gives each device a level: 0 is asleep, 1 is an empty block that keeps it listening,
    and the rest are transport block sizes. Sets of subchannels are bit masks.
    """

    def __init__(self, contest: Contest, demand: FloatArray, cost: FloatArray) -> None:
        self._contest, self._demand = contest, demand
        needed = np.ceil(demand - BIT_TOLERANCE)
        self._sizes = [_sizes(contest, n, bits) for n, bits in enumerate(needed)]
        self._watts = [_watts(contest, n, sizes) for n, sizes in enumerate(self._sizes)]
        # _least[k][mask][levels] is the least power of the first k devices on those subchannels.
        self._least = [np.zeros(len(self._watts[0]))]
        for watts in self._watts[:-1]:
            self._least.append(_with_device(self._least[-1], watts))
        self._levels = _fullest(self._possible())

        self._program = program = WakeProgram(contest, demand, cost, pooled=True)
        self._group = (self._levels > 0) @ (1 << np.arange(len(demand)))
        self._counts = program.variables(np.full(len(self._group), program.slots), whole=True)
        in_group = self._group == np.arange(len(program.repeats))[:, None]
        program.equal((in_group, self._counts), (-1, program.repeats[:, None]))
        self._bits = np.array([sizes[self._levels[:, n]] for n, sizes in enumerate(self._sizes)])
        program.at_most(-needed, (-self._bits, self._counts))

    def propose(self, least_j: float, most_j: float, deadline: float) -> tuple[Grid | None, float]:
        """Blocks and powers that serve all between two energies, and the energy proven."""
        values, proven_j = self._program.cheapest(least_j, most_j, deadline)
        if values is None:
            return None, proven_j
        chosen = np.repeat(range(len(self._group)), values[self._counts].round().astype(int))
        filling = np.empty_like(chosen)
        by_group = np.argsort(self._program.groups(values), kind="stable")
        filling[by_group] = chosen[np.argsort(self._group[chosen], kind="stable")]
        owner = np.array([self._owners(levels) for levels in self._levels[filling]])
        bits = self._bits[:, filling]
        return fill_transport_blocks(self._contest, self._demand, owner, bits), proven_j

    def _possible(self) -> BoolArray:
        """Whether a slot can carry each combination of levels: an axis per device."""
        reach = np.zeros(self._least[-1].shape[1:], np.int64)
        for others, last in zip(self._least[-1], self._watts[-1][::-1], strict=True):
            spare = self._contest.limit_w * (1 + 1e-10) - others
            reach = np.maximum(reach, np.searchsorted(last, spare, side="right"))
        return np.arange(len(self._sizes[-1])) < reach[..., None]

    def _owners(self, levels: IntArray) -> IntArray:
        """(subchannels,) the owners that carry a filling at the least power."""
        subchannels = self._contest.order.shape[1]
        owner, left = np.full(subchannels, FREE), 2**subchannels - 1
        for n in reversed(range(len(levels))):
            parts = _parts(left)
            watts = self._least[n][left - parts, *levels[:n]] + self._watts[n][parts, levels[n]]
            part = parts[watts.argmin()]
            owner[part >> np.arange(subchannels) & 1 == 1], left = n, left - part
        return owner


def _sizes(contest: Contest, n: int, needed: float) -> FloatArray:
    """The bits of each of a device's levels. Bits past its demand do not count."""
    sizes = np.unique(contest.curve.sizes[:, : contest.order.shape[1] + 1])
    return np.append(0, np.unique(np.minimum(sizes[sizes <= contest.slot_bits[n]], needed)))


def _watts(contest: Contest, n: int, sizes: FloatArray) -> FloatArray:
    """(masks, levels) the least power of each level on each set of subchannels, or inf."""
    watts = np.full((2 ** contest.order.shape[1], len(sizes)), np.inf)
    watts[:, 0] = watts[1:, 1] = 0
    for mask in range(1, len(watts)):
        strength = contest.strength[n, mask >> contest.order[n] & 1 == 1]
        for level in range(2, len(sizes)):
            watts[mask, level] = cheapest_slot(contest.curve, strength, sizes[level])[0]
            if watts[mask, level] > contest.limit_w:
                break
    return watts


def _with_device(least: FloatArray, watts: FloatArray) -> FloatArray:
    """Extend a table of least powers by one device, trying each part of each set for it."""
    more = np.full((*least.shape, watts.shape[1]), np.inf)
    for mask in range(len(least)):
        for part in _parts(mask):
            np.minimum(more[mask], least[mask - part, ..., None] + watts[part], out=more[mask])
    return more


def _parts(mask: int) -> IntArray:
    return np.flatnonzero(np.arange(mask + 1) & ~mask == 0)


def _fullest(possible: BoolArray) -> IntArray:
    """(fillings, devices) the possible levels at which no waking device could have more."""
    fullest = possible.copy()
    for n in range(possible.ndim):
        fullest.swapaxes(0, n)[1:-1] &= ~possible.swapaxes(0, n)[2:]
    return np.argwhere(fullest)
