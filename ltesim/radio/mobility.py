"""Where a device is, and the shadowing along its way. The station is at 0; places are x + jy."""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ltesim.arrays import FloatArray

Places = NDArray[np.complex128]
Route = Callable[[FloatArray], Places]
"""The places at some times. Each call's times follow those of the call before."""


def straight(start: complex, speed_mps: float, heading_rad: float) -> Route:
    return lambda time_s: start + time_s * cmath.rect(speed_mps, heading_rad)


class RandomWaypoint:
    """Goes straight to a place drawn evenly from a disc, pauses there, and draws the next."""

    def __init__(
        self,
        start: complex,
        speed_mps: float,
        radius_m: float,
        pause_s: float,
        rng: np.random.Generator,
    ) -> None:
        self._speed_mps, self._radius_m, self._pause_s = speed_mps, radius_m, pause_s
        self._rng = rng
        self._times, self._places = [0.0], [start]

    def __call__(self, time_s: FloatArray) -> Places:
        while self._speed_mps and self._times[-1] <= time_s[-1]:
            area, turn = self._rng.random(2)
            goal = cmath.rect(self._radius_m * math.sqrt(area), 2 * math.pi * turn)
            arrival = self._times[-1] + abs(goal - self._places[-1]) / self._speed_mps
            self._times += [arrival, arrival + self._pause_s]
            self._places += [goal, goal]
        places: Places = np.interp(time_s, self._times, self._places)
        passed = max(int(np.searchsorted(self._times, time_s[-1])) - 1, 0)
        del self._times[:passed], self._places[:passed]
        return places


class Shadowing:
    """Log-normal shadowing whose correlation over d metres of the way is exp(-d / distance_m)."""

    def __init__(
        self, start: complex, sigma_db: float, distance_m: float, rng: np.random.Generator
    ) -> None:
        self._sigma_db, self._distance_m, self._rng = sigma_db, distance_m, rng
        self._place = start
        self.loss_db = sigma_db * rng.standard_normal()

    def along(self, places: Places) -> FloatArray:
        """The loss in dB at each of the next places."""
        kept = np.exp(-np.abs(np.diff(places, prepend=self._place)) / self._distance_m)
        new = self._sigma_db * np.sqrt(1 - kept**2) * self._rng.standard_normal(len(places))
        losses = []
        for share, change in zip(kept.tolist(), new.tolist(), strict=True):
            self.loss_db = share * self.loss_db + change
            losses.append(self.loss_db)
        self._place = places[-1]
        return np.array(losses)
