"""Where each device of a lone cell is, and its mean SNR, as a scenario sets them up."""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.clock import FRAME_S, SLOT_S
from ltesim.radio import propagation
from ltesim.radio.holding import spans
from ltesim.radio.mobility import RandomWaypoint, Route, Shadowing, straight
from ltesim.scenario.cell import FittedBudget, LogDistance, PhysicalBudget
from ltesim.scenario.devices import Linear, Standing, Waypoint
from ltesim.scenario.fields import Range, draw
from ltesim.scenario.schema import Scenario
from ltesim.sim.inputs import Inputs, Series
from ltesim.sim.population import Member, Stream

PAPER_DISTANCE_M = Range(min=100, max=300)

_Course = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""A device's mean SNR in dB and its distance, at the next times since it joined."""


class Stretch(NamedTuple):
    """The channel before fading, for some periods. One period stands for all if nothing moves."""

    gain: FloatArray  # (periods, devices, cells)
    distance_m: FloatArray  # NaN for a device that is not placed


class Placed(Protocol):
    """Devices among cells. Arrays are (cells,), or (devices,) as each joins."""

    cells: int
    noise_w: float
    moves: bool
    max_power_w: FloatArray
    usable: BoolArray  # (cells, subchannels)
    first_cell: IntArray
    snr_db: FloatArray
    distance_m: FloatArray
    speed_mps: FloatArray

    def stretch(self, first: int, periods: int) -> Stretch: ...

    def visits(self) -> list[IntArray]:
        """For each cell, the sorted devices that it can ever serve."""


class Placement:
    """Mean SNRs here are per block at equal power, before fading."""

    cells = 1

    def __init__(self, scenario: Scenario, members: list[Member], inputs: Inputs) -> None:
        self._settings, self._members = scenario.channel, members
        budget, cell = scenario.channel.budget, scenario.cell
        self.noise_w = 1.0
        if isinstance(budget, PhysicalBudget):
            self.noise_w = propagation.noise_w(
                budget.noise_figure_db, budget.interference_margin_db
            )
        self._gain_per_snr = self.noise_w * cell.subchannels / cell.max_power_w
        self.snr_db, self.distance_m = np.full((2, len(members)), np.nan)
        """(devices,) as each joins."""
        self.speed_mps, self.first_cell = np.zeros(len(members)), np.zeros(len(members), np.int64)
        self.max_power_w = np.full(1, cell.max_power_w)
        self.usable = np.ones((1, cell.subchannels), np.bool_)
        self._courses: dict[int, _Course] = {}
        for n, member in enumerate(members):
            self._place(n, member, inputs)
        self.moves = bool(self._courses)

    def visits(self) -> list[IntArray]:
        return [np.arange(len(self._members))]

    def stretch(self, first: int, periods: int) -> Stretch:
        """From period `first` on. Each call goes on where the last one ended."""
        snr_db, distance_m = (np.tile(x, (periods, 1)) for x in (self.snr_db, self.distance_m))
        for n, course in self._courses.items():
            time_s = np.arange(first, first + periods) * FRAME_S - self._members[n].join * SLOT_S
            snr_db[:, n], distance_m[:, n] = course(np.maximum(time_s, 0))
        gain = 10 ** (snr_db / 10) * self._gain_per_snr
        return Stretch(gain[:, :, None], distance_m[:, :, None])

    def _place(self, n: int, member: Member, inputs: Inputs) -> None:
        group, moves, rng = member.group, member.group.mobility, member.rng(Stream.PLACE)
        if not isinstance(moves, Standing):
            way = member.rng(Stream.ROUTE)
            self.speed_mps[n] = draw(moves.speed_kmh, way) / 3.6
        if group.snr_db is not None:
            self.snr_db[n] = draw(group.snr_db, rng)
            return
        if group.snr_trace:
            self._courses[n] = _measured(inputs.series(member), draw(group.snr_trace.start_s, rng))
            self.snr_db[n] = self._courses[n](np.zeros(1))[0][0]
            return
        distance_m = draw(PAPER_DISTANCE_M if group.distance_m is None else group.distance_m, rng)
        start, settings = cmath.rect(distance_m, 2 * math.pi * rng.random()), self._settings
        shadow = Shadowing(
            start, settings.shadowing_db, settings.shadowing_distance_m, member.rng(Stream.SHADOW)
        )
        self.distance_m[n], self.snr_db[n] = distance_m, self._snr_db(distance_m) - shadow.loss_db
        if isinstance(moves, Standing):
            return
        if isinstance(moves, Linear):
            turn = draw(
                Range(min=0, max=360) if moves.heading_deg is None else moves.heading_deg, way
            )
            route = straight(start, self.speed_mps[n], cmath.phase(start) + math.radians(turn))
        else:
            assert isinstance(moves, Waypoint)  # a route needs a network
            route = RandomWaypoint(start, self.speed_mps[n], moves.radius_m, moves.pause_s, way)
        self._courses[n] = self._moving(route, shadow)

    def _moving(self, route: Route, shadow: Shadowing) -> _Course:
        def course(time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
            places = route(time_s)
            return self._snr_db(np.abs(places)) - shadow.along(places), np.abs(places)

        return course

    def _snr_db(self, distance_m: ArrayLike) -> FloatArray:
        budget, loss_db = self._settings.budget, self._loss_db(distance_m)
        if isinstance(budget, FittedBudget):
            at_fit_db = propagation.fitted_gain_db(budget.snr_db)
            gain_db = at_fit_db + self._loss_db(propagation.FITTED_DISTANCE_M) - loss_db
        else:
            gain_db = -loss_db - budget.extra_loss_db
        return gain_db - 10 * math.log10(self._gain_per_snr)

    def _loss_db(self, distance_m: ArrayLike) -> FloatArray:
        model, carrier_hz = self._settings.path_loss, self._settings.carrier_mhz * 1e6
        if isinstance(model, LogDistance):
            beyond_db = propagation.log_distance_db(distance_m, model.exponent, model.reference_m)
            return propagation.friis_db(model.reference_m, carrier_hz) + beyond_db
        if model.kind == "macro":
            return propagation.macro_db(distance_m, carrier_hz)
        return propagation.friis_db(distance_m, carrier_hz)


def _measured(series: Series, start_s: float) -> _Course:
    """Each value holds until the next stamp, the last for one usual step; then the trace loops."""
    edges, snr_db = spans(series[0])[0], series[1]

    def course(time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        latest = np.searchsorted(edges, (start_s + time_s + 1e-9) % edges[-1], side="right") - 1
        return snr_db[latest], np.full(len(time_s), np.nan)

    return course
