"""Rings of sites on a hexagonal grid, and the wrap-around that leaves them no edge."""

import cmath
import math

import numpy as np

from ltesim.radio.mobility import Places

_TURN = cmath.rect(1, math.pi / 3)
_STEPS = ((-1, 1), (-1, 0), (0, -1), (1, -1), (1, 0), (0, 1))
_ROW = math.sqrt(3)


def rings_of(rings: int, spacing_m: float) -> list[tuple[complex, int]]:
    """Each site's place, and which of three colours it has. No neighbours share a colour.

    The middle site comes first. Each ring starts on the x axis and runs anticlockwise.
    """
    grid = [(0, 0)]
    for ring in range(1, rings + 1):
        a, b = ring, 0
        for da, db in _STEPS:
            for _ in range(ring):
                grid.append((a, b))
                a, b = a + da, b + db
    return [(spacing_m * (a + b * _TURN), (a - b) % 3) for a, b in grid]


def period_of(rings: int, spacing_m: float) -> complex:
    """Shifted by this, turned by any multiple of 60 degrees, copies of the rings tile the plane."""
    return spacing_m * (rings + 1 + rings * _TURN)


def folded(offsets: Places, period: complex) -> Places:
    """Each offset from the nearest of the images that a period makes. A period of 0 makes none."""
    if not period:
        return offsets
    unit = offsets / period  # the images are two rectangular grids, half a step apart
    x, y = unit.real - np.rint(unit.real), unit.imag - _ROW * np.rint(unit.imag / _ROW)
    other = np.abs(x) + _ROW * np.abs(y) > 1
    x, y = x - other * np.copysign(0.5, x), y - other * np.copysign(_ROW / 2, y)
    return np.asarray((x + 1j * y) * period)


def in_hexagon(spacing_m: float, rng: np.random.Generator) -> complex:
    """A place drawn evenly from those that are nearer to the middle site than to any other."""
    rhombus, u, v = rng.random(3).tolist()
    corner = cmath.rect(spacing_m / _ROW, math.pi / 6 + int(3 * rhombus) * 2 * math.pi / 3)
    return complex(corner * (u + v * _TURN**2))
