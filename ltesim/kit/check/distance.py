"""How far a scheduler's energy is from that of `ea`, of `ea-pack` and from the bound."""

from collections.abc import Sequence

import numpy as np

from ltesim.frame.bound import lower_bound
from ltesim.frame.evaluation import evaluate
from ltesim.frame.model import Allocation, Frame
from ltesim.kit.check.findings import Distance
from ltesim.schedulers.loading.registry import get_scheduler


def distances(case: str, name: str, answers: Sequence[tuple[Frame, Allocation]]) -> list[Distance]:
    """A row for the scheduler, then for `ea` and `ea-pack`. Ratios are those of mean energies.

    The bound holds only for allocations that serve everyone, so frames that `ea` cannot serve are
    left out for all three alike.
    """
    ea, pack = get_scheduler("ea"), get_scheduler("ea-pack")
    kept = [pair for pair in answers if evaluate(pair[0], ea.allocate(pair[0])).served]
    if not kept:
        return []
    frames = [frame for frame, _ in kept]
    outcomes = [[evaluate(*pair) for pair in kept]]
    outcomes += [
        [evaluate(frame, rival.allocate(frame)) for frame in frames] for rival in (ea, pack)
    ]
    energy_j = [float(np.mean([one.device_energy_j for one in row])) for row in outcomes]
    bound_j = float(np.mean([lower_bound(frame) for frame in frames]))
    demand = sum(frame.demand_bits.sum() for frame in frames)
    return [
        Distance(
            case=case,
            frames=len(frames),
            scheduler=label,
            served_share=float(1 - sum(one.unmet_bits.sum() for one in row) / demand),
            device_energy_j=joules,
            transmit_energy_j=float(np.mean([one.transmit_energy_j for one in row])),
            over_ea=joules / energy_j[1],
            over_ea_pack=joules / energy_j[2],
            over_bound=joules / bound_j,
        )
        for label, row, joules in zip((name, "ea", "ea-pack"), outcomes, energy_j, strict=True)
    ]
