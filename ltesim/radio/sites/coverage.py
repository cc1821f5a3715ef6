"""The gain from every cell to any place: path loss, shadowing and antenna, before fading."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.radio.mobility import Places
from ltesim.radio.sites import urban
from ltesim.radio.sites.antennas import Antenna
from ltesim.radio.sites.hexagons import folded
from ltesim.radio.sites.maps import Maps


class Mast(NamedTuple):
    """A site, with one cell for each azimuth."""

    place: complex
    height_m: float
    azimuths_deg: tuple[float, ...]
    antenna: Antenna
    loss_db: Callable[[FloatArray], FloatArray] | None  # by ground distance; None for UMa
    shadowing_db: float  # UMa has its own deviations, unless this is 0
    least_loss_db: float  # the minimum coupling loss


class Terrain(NamedTuple):
    period: complex  # of the wrap-around, or 0
    carrier_hz: float
    extra_loss_db: float
    shadowing_distance_m: float
    correlation: float  # of two sites' shadowing at one place


class Spots(NamedTuple):
    """Where some devices are."""

    place: Places
    height_m: FloatArray
    depth_m: FloatArray  # (spots, sites) into a building; NaN outdoors


def outdoors(places: Places, sites: int) -> Spots:
    height_m = np.full(len(places), urban.STREET_LEVEL_M)
    return Spots(places, height_m, np.full((len(places), sites), np.nan))


class Coverage:
    """Shadowing is sqrt(r) of a map that all sites share, plus sqrt(1 - r) of the site's own."""

    def __init__(self, masts: list[Mast], terrain: Terrain, rng: np.random.Generator) -> None:
        self._masts, self._terrain = masts, terrain
        self._each = 1 + any(mast.loss_db is None for mast in masts)  # UMa's lines of sight
        count = 1 + self._each * len(masts)
        self._maps = Maps(count, terrain.shadowing_distance_m, terrain.period, rng)

    def at(self, spots: Spots) -> tuple[FloatArray, FloatArray]:
        """The coupling gain in dB, and the ground distance: both (spots, cells)."""
        terrain, maps = self._terrain, self._maps.at(spots.place)
        shared = math.sqrt(terrain.correlation) * maps[0]
        gains_db, distances_m = [], []
        for s, mast in enumerate(self._masts):
            offset = folded(spots.place - mast.place, terrain.period)
            paths = urban.Paths(np.abs(offset), mast.height_m, spots.height_m, spots.depth_m[:, s])
            own = maps[1 + s * self._each :]
            shadow = shared + math.sqrt(1 - terrain.correlation) * own[0]
            if mast.loss_db is None:
                loss_db = self._uma_db(paths, shadow * (mast.shadowing_db > 0), own[1])
            else:
                loss_db = mast.loss_db(paths.ground_m) + mast.shadowing_db * shadow
            aside_deg = np.angle(offset, deg=True) - np.array(mast.azimuths_deg)[:, None]
            aside_deg -= 360 * np.rint(aside_deg / 360)
            below_deg = np.degrees(np.arctan2(mast.height_m - spots.height_m, paths.ground_m))
            gain_db = mast.antenna.toward(aside_deg, below_deg) - (loss_db + terrain.extra_loss_db)
            gains_db.append(np.minimum(gain_db, -mast.least_loss_db))
            distances_m += [paths.ground_m] * len(gain_db)
        return np.vstack(gains_db).T, np.array(distances_m).T

    def _uma_db(self, paths: urban.Paths, shadow: FloatArray, clutter: FloatArray) -> FloatArray:
        from scipy.special import ndtr

        in_sight = ndtr(clutter) < urban.sight_probability(paths)
        loss_db = urban.uma_db(paths, in_sight, self._terrain.carrier_hz)
        return loss_db + urban.uma_shadowing_db(paths, in_sight) * shadow
