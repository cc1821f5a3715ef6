"""A station's antennas. Each gives its gain in dBi, by the angles in degrees that a device lies
to the side of its boresight (-180 to 180) and below the horizon."""

import math
from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray

_DEEPEST_NULL = 1e-10


class Omni(NamedTuple):
    gain_dbi: float

    def toward(self, aside_deg: FloatArray, below_deg: FloatArray) -> FloatArray:
        return np.full(aside_deg.shape, self.gain_dbi)


class Sector(NamedTuple):
    """The 3D pattern of TR 36.814 Table A.2.1.1-2."""

    gain_dbi: float
    tilt_deg: float
    beamwidth_deg: float
    vertical_beamwidth_deg: float

    def toward(self, aside_deg: FloatArray, below_deg: FloatArray) -> FloatArray:
        vertical_db = _parabola_db(below_deg - self.tilt_deg, self.vertical_beamwidth_deg)
        loss_db = _parabola_db(aside_deg, self.beamwidth_deg) + np.minimum(vertical_db, 20)
        return np.asarray(self.gain_dbi - np.minimum(loss_db, 25))


class Column(NamedTuple):
    """Elements of TR 36.873, half a wavelength above each other and phased to tilt the beam.

    n of them add (sin(n x / 2) / sin(x / 2))^2 / n, where x = pi (sin(below) - sin(tilt)).
    """

    elements: int
    tilt_deg: float

    def toward(self, aside_deg: FloatArray, below_deg: FloatArray) -> FloatArray:
        element_db = 8 - np.minimum(_parabola_db(aside_deg, 65) + _parabola_db(below_deg, 65), 30)
        half = (np.sin(np.radians(below_deg)) - math.sin(math.radians(self.tilt_deg))) / 2
        array = self.elements * (np.sinc(self.elements * half) / np.sinc(half)) ** 2
        return np.asarray(element_db + 10 * np.log10(np.maximum(array, _DEEPEST_NULL)))


Antenna = Omni | Sector | Column


def _parabola_db(angle_deg: FloatArray, beamwidth_deg: float) -> FloatArray:
    return 12 * (angle_deg / beamwidth_deg) ** 2
