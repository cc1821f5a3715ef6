"""Puts an allocation on the air, and works out what comes of it."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, IntArray, Records, read_only
from ltesim.clock import FRAME_SLOTS, SLOT_S, SLOTS_PER_MS, THROUGHPUT_WINDOW_S
from ltesim.compiled import kernel
from ltesim.frame.evaluation import slot_bits
from ltesim.frame.model import Allocation, Frame, frame_curve
from ltesim.power.supply import EARTH, Supply, supply_w
from ltesim.radio import harq
from ltesim.radio.link import Link, curve_of
from ltesim.scenario.cell import Cell, LteLink


class Sent(NamedTuple):
    """What went out in a frame."""

    bits: FloatArray  # (devices, slots) room for new data
    blocks: IntArray  # (devices, slots)
    owner: IntArray
    power_w: FloatArray
    tries: harq.Tries | None  # on the LTE link


class Downlink:
    """The cell's link, with its HARQ state, and the station's supply."""

    def __init__(self, cell: Cell, devices: int, rng: np.random.Generator) -> None:
        self.link, self.step, self._rng, self._limit_w = Link(), 1, rng, cell.max_power_w
        self.fate = np.zeros((0, 0), np.int64)
        self._harq, self._outer_loop, self.resends = None, False, False
        if isinstance(cell.link, LteLink):
            self.link, self.step = Link("lte", cell.link.cqi_rule, cell.link.harq), SLOTS_PER_MS
            self._harq = harq.new_harq(devices, cell.subchannels, cell.link.max_transmissions)
            self.fate, self._outer_loop = self._harq.fate, cell.link.outer_loop
            self.resends = cell.link.rlc == "acknowledged"
        own = cell.station.model_dump(include=set(Supply._fields), exclude_none=True)
        one, count = EARTH[cell.station.kind]._replace(**own), cell.station.transceivers
        self._supply = Supply(count * one.idle_w, one.slope, count * one.sleep_w)
        self._no_tries = np.zeros((0, 0), np.int64), np.zeros((0, 0), np.bool_)

    def trusted(self, reported: FloatArray, noise_w: float) -> FloatArray:
        """The gains that the station plans on: those reported, less the outer loop's back-off.

        That never takes a block out of CQI 1's range, at equal power or with all the power on it.
        Its device would be sent nothing more, and so could never earn the back-off back.
        """
        if self._harq is None or not self._outer_loop:
            return reported
        curve = curve_of(self.link, 0.0)
        alone = curve.gap * math.expm1(curve.thresholds[1]) * (1 + 1e-9) * noise_w / self._limit_w
        equal = alone * reported.shape[1]
        floor = np.where(reported >= equal, equal, np.minimum(reported, alone))
        gain: FloatArray = np.maximum(
            reported * 10 ** (-self._harq.backoff_db[:, None] / 10), floor
        )
        return read_only(gain)

    def send(
        self, frame: Frame, allocation: Allocation, actual: FloatArray, present: BoolArray
    ) -> Sent:
        owner, power = allocation.owner, allocation.power_w
        if self._harq is None:
            bits, blocks = slot_bits(frame_curve(frame), frame.gain, frame.noise_w, owner, power)
            return Sent(bits, blocks, owner, power, None)
        owner, power = owner.copy(), power.copy()
        luck = self._rng.random(owner.shape) if self.link.harq else np.ones(owner.shape)
        tries = harq.transmit(
            self._harq, frame_curve(frame), frame.index * frame.slots, frame.demand_bits, frame.gain,
            actual, frame.noise_w, frame.max_power_w, frame.listening, frame.inactivity_slots,
            present, luck, owner, power,
        )  # fmt: skip
        if self.resends:
            tries.lost_bits[:] = 0  # a full buffer takes them back
        return Sent(tries.bits, tries.blocks, owner, power, tries)

    def account(
        self, frame: Frame, sent: Sent, rows: Records, row: int
    ) -> tuple[IntArray, FloatArray]:
        """Fill in a row of the frames table.

        Returns a row of (device, slots received, with new data, in error) for each device that
        receives, as masks; and everyone's throughput.
        """
        number, failed = (sent.tries.number, sent.tries.failed) if sent.tries else self._no_tries
        return _account(
            sent.bits, sent.blocks, number, failed, sent.power_w, frame.demand_bits,
            frame.throughput_bps, self._supply, rows, row,
        )  # fmt: skip


@kernel
def _account(
    bits: FloatArray,
    blocks: IntArray,
    number: IntArray,
    failed: BoolArray,
    power: FloatArray,
    demand: FloatArray,
    throughput: FloatArray,
    supply: Supply,
    rows: Records,
    index: int,
) -> tuple[IntArray, FloatArray]:
    row, (devices, slots) = rows[index], bits.shape
    step = FRAME_SLOTS // slots
    slot_s = step * SLOT_S
    for s in range(slots):
        radiated_w = power[s].sum()
        row["transmit_energy_j"] += radiated_w * slot_s
        row["supply_energy_j"] += supply_w(supply, radiated_w) * slot_s
    fade = math.exp(-slot_s / THROUGHPUT_WINDOW_S)
    average = throughput * fade**slots
    masks, count = np.zeros((devices, 4), np.int64), 0
    for n in range(devices):
        unsent = demand[n]
        for s in range(slots):
            if blocks[n, s]:
                payload, mask = min(bits[n, s], unsent), (2**step - 1) << s * step
                unsent -= payload
                average[n] += (1 - fade) * payload / slot_s * fade ** (slots - 1 - s)
                error = len(failed) > 0 and failed[n, s]
                masks[count, 1] |= mask
                masks[count, 2] |= mask if len(number) == 0 or number[n, s] == 1 else 0
                masks[count, 3] |= mask if error else 0
                row["sent_bits"] += payload
                row["wake_slots"] += step
                row["blocks"] += blocks[n, s]
                row["transmissions"] += 1
                row["block_errors"] += error
        row["demand_bits"] += demand[n]
        masks[count, 0] = n
        count += masks[count, 1] != 0
    return masks[:count], average
