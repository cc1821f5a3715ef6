"""What a run will offer under any scheduler: its pictures, and the most that a slot holds."""

from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, Records
from ltesim.clock import SLOTS_PER_S
from ltesim.compiled import kernel
from ltesim.frame.model import Allocation, Frame, frame_curve
from ltesim.frame.validation import POWER_TOLERANCE
from ltesim.frame.waterfilling import best_first, fullest_slot
from ltesim.radio.link import Curve
from ltesim.results.tables import Rows
from ltesim.scenario.cell import LteLink
from ltesim.scenario.schema import Record, Scenario
from ltesim.schedulers.base import Scheduler
from ltesim.sim.simulation import Simulation

_PICTURE = np.dtype([("bits", "i8"), ("arrival", "i8"), ("deadline", "i8")])


class Foresight(NamedTuple):
    pictures: list[Records]  # of each device, with times in slots
    slot_bits: FloatArray  # (frames, devices)


class _Onlooker(Scheduler):
    """Sends nothing, so the outer loop never lowers the gains that it is shown."""

    def __init__(self) -> None:
        self.gains_hold = True
        self.most_layers = 1
        self.slot_bits: list[FloatArray] = []

    def allocate(self, frame: Frame) -> Allocation:
        curve = frame_curve(frame)
        if self.gains_hold:
            budget_w = frame.max_power_w * (1 + POWER_TOLERANCE)
            bits = frame.layers * _fullest(curve, frame.gain / frame.noise_w, budget_w)
        else:
            bits = np.full(
                frame.devices, self.most_layers * curve.sizes[:, : frame.subchannels + 1].max()
            )
        self.slot_bits.append(bits)
        return Allocation.empty(frame)


def foresee(scenario: Scenario) -> Foresight:
    """A transport block's size follows from the report, so no luck in decoding adds to it.

    Periodic reports depend on when a device was awake, and the outer loop may raise them. With
    those, a slot is taken to hold the largest transport blocks that there are.
    """
    quiet = scenario.model_copy(update={"record": Record(frames=[])})
    simulation, link = Simulation(quiet, _Onlooker), scenario.cell.link
    onlooker, parts = simulation.scheduler, list[Rows]()
    assert isinstance(onlooker, _Onlooker)
    if isinstance(link, LteLink):
        onlooker.gains_hold = link.reports.kind == "exact"
        onlooker.most_layers = 2 if link.antennas == "2x2" else 1
    summary = simulation.run(lambda name, rows: parts.append(rows) if name == "pictures" else None)

    def column(name: str) -> FloatArray:
        return np.concatenate([np.zeros(0), *(part[name] for part in parts)])

    device = column("device")
    pictures = np.zeros(len(device), _PICTURE)
    pictures["bits"] = column("bits")
    for name in ("arrival", "deadline"):
        pictures[name] = (column(f"{name}_s") * SLOTS_PER_S).round()
    by_device = [pictures[device == n] for n in range(summary["summary"]["devices"])]
    return Foresight(by_device, np.array(onlooker.slot_bits))


@kernel
def _fullest(curve: Curve, snr_per_w: FloatArray, budget_w: float) -> FloatArray:
    bits = np.zeros(len(snr_per_w))
    for n, own in enumerate(snr_per_w):
        strength = np.empty(len(own))
        for place, c in enumerate(best_first(own)):
            strength[place] = own[c] / curve.gap
        bits[n] = fullest_slot(curve, strength, budget_w)[0]
    return bits
