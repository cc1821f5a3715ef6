"""optimal: the exact optimum of the paper's problem, for small frames."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ltesim.arrays import FloatArray
from ltesim.errors import AllocationError, InputError
from ltesim.frame.bound import lower_bound
from ltesim.frame.evaluation import evaluate, slot_bits
from ltesim.frame.limits import UNLIMITED
from ltesim.frame.model import BIT_TOLERANCE, FREE, Allocation, Frame
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.contest import Contest, allocation_of, contest_of
from ltesim.schedulers.energy.ea_pack import MARGIN_DB, Margin, add_headroom, pack
from ltesim.schedulers.fitting import fitted, per_layer
from ltesim.schedulers.optimal.lte import Menu
from ltesim.schedulers.optimal.power import fill_across_slots, fill_transport_blocks
from ltesim.schedulers.optimal.shannon import Tangents, relaxations

MAX_SIZE = 2000
"""The most devices x slots x subchannels. Each is a yes-or-no choice in an NP-hard problem."""

MAX_LTE_SUBCHANNELS = {1: 10, 2: 10, 3: 8, 4: 6}
"""By the number of devices. On the LTE link every way to share a slot is listed."""

_RESOLUTION = 1e-5
"""Energies closer than this share of the dearest slot are equal to the solver."""

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Optimal(Scheduler):
    """The least device energy that serves everyone, proven with HiGHS. For small frames only.

    `ea-pack` gives a first answer, which the lower bound often proves at once. Otherwise a
    mixed-integer program looks for a cheaper one. The chosen blocks get the least power that
    serves everyone; on the LTE link, the least that carries the chosen transport blocks. On a
    link with block errors, powers are then raised by up to `margin_db`, as in `ea-pack`.

    `time_limit_s` is for each frame. After `allocate`, `status` is one of:

    - "optimal": proven.
    - "feasible": everyone is served, and the energy is at most `gap` of itself above the optimum.
    - "infeasible": it is proven that no allocation serves everyone.
    - "unknown": none that does was found, and none ruled out.

    In the last two cases `gap` is NaN and the answer is that of `ea-pack`; but if only devices that
    sleep through the frame or can receive nothing are in the way, it is solved for the others.
    `bound_j` is the energy proven necessary. An unproven answer also warns. A run's log has
    `optimal`, `infeasible` (each 0 or 1) and `gap` for every frame.

    The program knows nothing of a frame's `limits`. Its answer is laid out again within them, and
    is unproven unless that costs no more energy.
    """

    name = "optimal"

    def __init__(
        self, time_limit_s: Annotated[float, Field(gt=0)] = 10.0, margin_db: Margin = MARGIN_DB
    ) -> None:
        if not time_limit_s > 0:
            raise InputError(f"time_limit_s must be above 0, not {time_limit_s}.")
        self.time_limit_s, self.margin_db = time_limit_s, margin_db
        self.status: Status = "unknown"
        self.gap, self.bound_j = math.nan, 0.0

    def allocate(self, frame: Frame) -> Allocation:
        _check_size(frame)
        frame = limited = per_layer(frame)
        if frame.limits != UNLIMITED:
            frame = replace(frame, limits=UNLIMITED)  # type: ignore[call-arg]
        contest = contest_of(frame)
        packed = pack(frame, contest, self.margin_db)
        unheard = frame.demand_bits > BIT_TOLERANCE
        unheard[contest.devices] = False
        if unheard.any():  # they cannot be served, but the others may be
            frame = replace(frame, demand_bits=frame.demand_bits * ~unheard)
        best, bound_j = _search(frame, contest, packed, self.time_limit_s)
        if limited.limits != UNLIMITED:  # the bound still holds, but the answer may not reach it
            packed = pack(limited, contest_of(limited), self.margin_db)
            found = [packed] if best is None else [fitted(limited, best, least_power=True), packed]
            best = min(found, key=lambda allocation: _energy_j(frame, allocation))
            best = best if _energy_j(frame, best) < math.inf else None
        energy_j, self.bound_j = _energy_j(frame, best), math.inf if unheard.any() else bound_j
        if best is None or unheard.any():
            self.status = "infeasible" if self.bound_j == math.inf else "unknown"
            self.gap = math.nan
        elif self.bound_j >= energy_j:
            self.status, self.gap = "optimal", 0.0
        else:
            self.status, self.gap = "feasible", 1 - self.bound_j / energy_j
        self.log(
            optimal=self.status == "optimal", infeasible=self.status == "infeasible", gap=self.gap
        )
        if self.status in ("feasible", "unknown"):
            cause = f"time_limit_s = {self.time_limit_s:g}"
            cause = cause if limited.limits == UNLIMITED else "the station has limits"
            warnings.warn(
                f"optimal: a frame's answer is not proven optimal ({cause}). "
                "See the scheduler's status and gap, or the run's log.",
                RuntimeWarning,
                stacklevel=2,
            )
        if best is None or (best is packed and limited.limits != UNLIMITED):
            return packed
        return add_headroom(limited, best, self.margin_db)


def _check_size(frame: Frame) -> None:
    if (size := frame.devices * frame.slots * frame.subchannels) > MAX_SIZE:
        raise InputError(
            f"The frame is too large to solve exactly. {frame.devices} devices x "
            f"{frame.slots} slots x {frame.subchannels} subchannels is {size:,}, and the limit "
            f"is {MAX_SIZE:,}. Use fewer devices or subchannels, or ea-pack."
        )
    if frame.link.kind == "lte" and frame.subchannels > MAX_LTE_SUBCHANNELS.get(
        frame.devices or 1, 0
    ):
        limits = ", ".join(f"{n} x {c}" for n, c in MAX_LTE_SUBCHANNELS.items())
        raise InputError(
            f"The frame is too large to solve exactly. It has {frame.devices} devices x "
            f"{frame.subchannels} subchannels, and on the LTE link the limits are {limits}. "
            "Use fewer devices or subchannels, or ea-pack."
        )


def _search(
    frame: Frame, contest: Contest, packed: Allocation, time_limit_s: float
) -> tuple[Allocation | None, float]:
    """The best allocation found that serves everyone, and the energy that any such must take."""
    demand, cost = frame.demand_bits[contest.devices], frame.slot_energy_j[contest.devices]
    if (demand - BIT_TOLERANCE > contest.slot_bits * frame.slots).any():
        return None, math.inf
    if not len(demand):
        return packed, 0.0
    best = _trimmed(frame, contest, packed) if evaluate(frame, packed).served else None
    bound_j, energy_j = lower_bound(frame), _energy_j(frame, best)
    step_j = _RESOLUTION * (cost.max() or 1.0)
    deadline = time.monotonic() + time_limit_s
    programs = _programs(contest, demand, cost)
    while bound_j < energy_j - step_j and time.monotonic() < deadline:
        if (program := next(programs, None)) is None:
            break  # what is left misses by less than the solver can see
        grid, bound_j = program.propose(bound_j, energy_j - step_j, deadline)
        if grid is None:
            break
        found = allocation_of(contest, *grid)
        if (found_j := _energy_j(frame, found)) < energy_j:
            best, energy_j = found, found_j
    return best, energy_j if bound_j >= energy_j - step_j else bound_j


def _programs(contest: Contest, demand: FloatArray, cost: FloatArray) -> Iterator[Menu | Tangents]:
    """The program to ask in each round, built only when it is needed."""
    if contest.curve.stepped:
        yield Menu(contest, demand, cost)
        return
    for program in relaxations(contest, demand, cost):
        while not program.spent:
            yield program


def _trimmed(frame: Frame, contest: Contest, allocation: Allocation) -> Allocation:
    """An allocation that serves everyone, with no more power than its blocks need."""
    numbers = np.full(frame.devices + 1, FREE)
    numbers[contest.devices] = range(len(contest.devices))
    demand, owner = frame.demand_bits[contest.devices], numbers[allocation.owner]
    if contest.curve.stepped:
        bits, _ = slot_bits(
            contest.curve, frame.gain, frame.noise_w, allocation.owner, allocation.power_w
        )
        grid = fill_transport_blocks(contest, demand, owner, bits[contest.devices])
    else:
        grid = fill_across_slots(contest, demand, owner)
    return min(allocation_of(contest, *grid), allocation, key=lambda a: _energy_j(frame, a))


def _energy_j(frame: Frame, allocation: Allocation | None) -> float:
    """The device energy of an allocation that keeps the rules and serves everyone; else inf."""
    with suppress(AllocationError):
        if allocation and (outcome := evaluate(frame, allocation)).served:
            return outcome.device_energy_j
    return math.inf
