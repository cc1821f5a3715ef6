"""Random maps of the whole plane, for shadowing and lines of sight."""

import math

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.radio.mobility import Places

_WAVES = 384
_BATCH = 128
_LEVELS, _WEIGHT_LEVELS = 512, 64
"""Waves and their weights are whole numbers up to these. Their sums are then exact, so the value
at a place is the same to the last bit whichever other places are asked for with it."""


class Maps:
    """Independent standard normal maps, whose correlation over d metres is exp(-d / distance_m).

    Each is a sum of plane waves with random phases. The wave numbers k are drawn from that
    correlation's spectrum, P(k > x) = 1 / sqrt(1 + (x distance_m)^2), one from each of as many
    equally likely bands. Asking for more maps leaves the first ones as they were.
    """

    def __init__(
        self, count: int, distance_m: float, period: complex, rng: np.random.Generator
    ) -> None:
        beyond = (np.arange(_WAVES) + 1 - rng.random(_WAVES)) / _WAVES
        golden = rng.random() + np.arange(_WAVES) * (math.sqrt(5) - 1) / 2  # spreads the directions
        waves = np.sqrt(beyond**-2 - 1) / (2 * math.pi * distance_m) * np.exp(1j * math.pi * golden)
        self._per_m = np.stack([waves.real, waves.imag])
        if period:  # whole cycles from each image to the next
            shifts = period * np.exp([0, 1j * math.pi / 3])
            basis = np.stack([shifts.real, shifts.imag], axis=1)
            self._per_m = np.linalg.solve(basis, np.rint(basis @ self._per_m))
        phase = 2 * math.pi * rng.random((count, _WAVES))
        weights = np.hstack([np.cos(phase), np.sin(phase)])
        self._weights = np.rint(_WEIGHT_LEVELS * weights).astype(np.float32)

    def at(self, places: Places) -> FloatArray:
        """(maps, places)."""
        sums = np.empty((len(self._weights), len(places)))
        for first in range(0, len(places), _BATCH):
            some = places[first : first + _BATCH, None]
            cycles = some.real * self._per_m[0] + some.imag * self._per_m[1]
            angle = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * math.pi)
            waves = np.rint(_LEVELS * np.hstack([np.cos(angle), np.sin(angle)]))
            sums[:, first : first + _BATCH] = self._weights @ waves.T
        return sums * (math.sqrt(2 / _WAVES) / (_LEVELS * _WEIGHT_LEVELS))
