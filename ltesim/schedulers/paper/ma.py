"""MA: the paper's margin-adaptive rival."""

import math

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.compiled import kernel
from ltesim.frame.evaluation import evaluate
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame
from ltesim.frame.waterfilling import filled_power
from ltesim.radio.link import fewest_blocks
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.contest import Contest, allocation_of, contest_of, fair_level
from ltesim.schedulers.fitting import fitted, per_layer, reachable
from ltesim.schedulers.paper.ea import plan_ea
from ltesim.schedulers.paper.ma_power import assign_power

# Of the blocks under a device's water level: how many, and the sums of ln(strength), 1 / strength.
_BLOCKS, _LOGS, _FLOORS = range(3)


class MarginAdaptive(Scheduler):
    """The paper's margin-adaptive rival: the least radiated power that meets every demand.

    Everyone starts with every block that it is sure to listen to. Slot after slot, each block is
    left to the device whose least power would rise most without it. Each device then water-fills
    to its demand. If the slot limit cannot be kept so, the blocks are dealt again for max-min fair
    shares of the frame, and the best result stands. Should that leave demand unmet where `ea`
    meets it all, `ea`'s allocation is the last repair.
    """

    name = "ma"
    uses_slot_energy = False
    skips_empty_frames = True

    def allocate(self, frame: Frame) -> Allocation:
        frame = reachable(per_layer(frame))
        return fitted(frame, self._plan(frame), least_power=True)

    def _plan(self, frame: Frame) -> Allocation:
        contest = contest_of(frame)
        demand = frame.demand_bits[contest.devices]
        need = np.minimum(demand / contest.slot_bits, contest.listening.sum(axis=1))
        best = None
        for level in (np.inf, fair_level(need, frame.slots), fair_level(need, frame.slots / 2)):
            share = np.minimum(demand, np.minimum(need, level) * contest.slot_bits)
            owner = _stage(contest, share)
            power, unmet = assign_power(contest, owner, share, demand, np.argsort(need))
            shortfall = (unmet > BIT_TOLERANCE).sum(), (unmet / contest.slot_bits).sum()
            if best is None or shortfall < best[0]:
                best = shortfall, owner, power
            if (demand - unmet >= share - BIT_TOLERANCE).all():
                break
        assert best is not None
        if best[0][0]:
            plain = plan_ea(frame)
            if not evaluate(frame, plain).unmet_bits[contest.devices].any():
                return plain
        return allocation_of(contest, best[1], best[2])


@kernel
def _stage(contest: Contest, bits: FloatArray) -> IntArray:
    """Leave each block to one device: (slots, subchannels) owners."""
    devices, subchannels = contest.order.shape
    slots = contest.listening.shape[1]
    nats, strength = bits / contest.curve.bits_per_nat, contest.strength
    logs = np.log(strength)
    rank = np.empty((subchannels, devices), np.int64)
    held = np.empty((devices, subchannels))  # blocks of each subchannel, in the device's order
    spare = np.empty(devices, np.int64)  # blocks beyond the fewest that could carry its bits
    sums, depth = np.zeros((devices, 3)), np.zeros(devices, np.int64)
    for n in range(devices):
        heard = contest.listening[n].sum()
        spare[n] = heard * subchannels - fewest_blocks(contest.curve, bits[n])
        for i in range(subchannels):
            rank[contest.order[n, i], n], held[n, i] = i, heard
        depth[n], sums[n, 0], sums[n, 1], sums[n, 2] = _flood(
            nats[n], held[n], logs[n], strength[n], 0, 0.0, 0.0, 0.0
        )
    owner = np.full((slots, subchannels), FREE)
    after, depth_after = np.empty((devices, 3)), np.empty(devices, np.int64)
    power, power_after = np.empty(devices), np.empty(devices)
    for n in range(devices):
        power[n] = filled_power(nats[n], sums[n, _BLOCKS], sums[n, _LOGS], sums[n, _FLOORS])
    for s in range(slots):
        for c in range(subchannels):
            winner, highest = FREE, -math.inf
            for n in range(devices):
                if not contest.listening[n, s]:
                    continue
                i = rank[c, n]
                if i >= depth[n]:  # above the water: the one nearest to it wins if nobody needs it
                    rise = logs[n, i] + (nats[n] - sums[n, _LOGS]) / sums[n, _BLOCKS]
                else:
                    depth_after[n], blocks, log_sum, floor_sum = _flood(
                        nats[n], held[n], logs[n], strength[n], depth[n], sums[n, _BLOCKS] - 1,
                        sums[n, _LOGS] - logs[n, i], sums[n, _FLOORS] - 1 / strength[n, i],
                    )  # fmt: skip
                    after[n, _BLOCKS], after[n, _LOGS], after[n, _FLOORS] = (
                        blocks,
                        log_sum,
                        floor_sum,
                    )
                    power_after[n] = math.inf
                    if blocks:
                        power_after[n] = filled_power(nats[n], blocks, log_sum, floor_sum)
                    rise = power_after[n] - power[n] if spare[n] > 0 else math.inf
                if rise > highest:
                    winner, highest = n, rise
            owner[s, c] = winner
            for n in range(devices):
                if n != winner and contest.listening[n, s]:
                    held[n, rank[c, n]] -= 1
                    spare[n] -= 1
                    if rank[c, n] < depth[n]:
                        depth[n], power[n] = depth_after[n], power_after[n]
                        for column in range(3):
                            sums[n, column] = after[n, column]
    return owner


@kernel
def _flood(
    nats: float,
    held: FloatArray,
    logs: FloatArray,
    strength: FloatArray,
    depth: int,
    blocks: float,
    log_sum: float,
    floor_sum: float,
) -> tuple[int, float, float, float]:
    """Take further subchannels under the water for as long as the level that holds `nats` does."""
    while depth < len(logs) and strength[depth] > 0:
        if blocks and (nats - log_sum) + blocks * logs[depth] <= 0:
            break
        blocks += held[depth]
        log_sum += held[depth] * logs[depth]
        floor_sum += held[depth] / strength[depth]
        depth += 1
    return depth, blocks, log_sum, floor_sum
