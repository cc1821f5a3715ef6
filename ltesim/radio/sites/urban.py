"""Path loss in a city, in dB: the 3D urban macro cell of TR 36.873, and TR 36.814's pico cell."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ltesim.arrays import BoolArray, FloatArray
from ltesim.radio.propagation import LIGHT_M_PER_S, NEAREST_M

STREET_LEVEL_M = 1.5
_FLOOR_M, _DEEPEST_M = 3.0, 25.0
_WALL_DB, _INDOOR_DB_PER_M = 20.0, 0.5
_STREET_WIDTH_M = _BUILDINGS_M = 20.0
_CLUTTER_M = 1.0
_SIGHT_SHADOWING_DB, _HIDDEN_SHADOWING_DB, _INDOOR_SHADOWING_DB = 4.0, 6.0, 7.0


class Paths(NamedTuple):
    """From one site to some devices. Each array is (devices,)."""

    ground_m: FloatArray
    site_height_m: float
    height_m: FloatArray
    depth_m: FloatArray  # how much of the ground distance is indoors; NaN for a device outdoors


def indoors(sites: int, rng: np.random.Generator) -> tuple[float, FloatArray]:
    """A device's height in a building of 4 to 8 floors, and its depth as each site sees it."""
    floor = int(rng.integers(rng.integers(4, 9)))
    return STREET_LEVEL_M + _FLOOR_M * floor, _DEEPEST_M * rng.random(sites)


def sight_probability(paths: Paths) -> FloatArray:
    """Of a line of sight along the part of a path that is outdoors."""
    outdoor_m = np.maximum(paths.ground_m - np.nan_to_num(paths.depth_m), 18)
    near = np.exp(-outdoor_m / 63)
    high = np.maximum(paths.height_m - 13, 0) / 10
    lift = high * np.sqrt(high) * 1.25e-6 * outdoor_m**2 * np.exp(-outdoor_m / 150)
    return np.asarray(np.minimum((18 / outdoor_m * (1 - near) + near) * (1 + lift), 1))


def uma_db(paths: Paths, in_sight: BoolArray, carrier_hz: float) -> FloatArray:
    """Table 7.2-1, with the walls of a device indoors."""
    site_m, rise_m = paths.site_height_m, paths.site_height_m - paths.height_m
    decades = np.log10(np.maximum(paths.ground_m**2 + rise_m**2, NEAREST_M**2)) / 2
    break_m = 4 * (site_m - _CLUTTER_M) * (paths.height_m - _CLUTTER_M) * carrier_hz / LIGHT_M_PER_S
    far_db = 40 * decades - 9 * np.log10(break_m**2 + rise_m**2)
    sight_db = 28 + np.where(paths.ground_m < break_m, 22 * decades, far_db)
    hidden_db = (
        161.04
        - 7.1 * math.log10(_STREET_WIDTH_M)
        + 7.5 * math.log10(_BUILDINGS_M)
        - (24.37 - 3.7 * (_BUILDINGS_M / site_m) ** 2) * math.log10(site_m)
        - (3.2 * math.log10(17.625) ** 2 - 4.97)
        + (43.42 - 3.1 * math.log10(site_m)) * (decades - 3)
        - 0.6 * (paths.height_m - STREET_LEVEL_M)
    )
    outdoor_db = np.where(in_sight, sight_db, np.maximum(sight_db, hidden_db))
    indoor_db = np.nan_to_num(_WALL_DB + _INDOOR_DB_PER_M * paths.depth_m)
    return np.asarray(outdoor_db + indoor_db + 20 * math.log10(carrier_hz / 1e9))


def uma_shadowing_db(paths: Paths, in_sight: BoolArray) -> FloatArray:
    outdoor_db = np.where(in_sight, _SIGHT_SHADOWING_DB, _HIDDEN_SHADOWING_DB)
    return np.where(np.isnan(paths.depth_m), outdoor_db, _INDOOR_SHADOWING_DB)


def pico_db(distance_m: ArrayLike, carrier_hz: float) -> FloatArray:
    """140.7 + 36.7 log10(d / 1 km) at 2 GHz, and as at 10 m closer in.

    The carrier moves it as it moves the macro cell's, so that the two layers keep their balance.
    """
    decades = np.log10(np.maximum(distance_m, 10) / 1000)
    return np.asarray(140.7 + 36.7 * decades + 21 * math.log10(carrier_hz / 2e9))
