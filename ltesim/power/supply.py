"""The station's supply power, by the EARTH model (Auer et al. 2011)."""

from typing import NamedTuple


class Supply(NamedTuple):
    idle_w: float
    slope: float
    sleep_w: float


EARTH = {
    "macro": Supply(130.0, 4.7, 75.0),
    "rrh": Supply(84.0, 2.8, 56.0),
    "micro": Supply(56.0, 2.6, 39.0),
    "pico": Supply(6.8, 4.0, 4.3),
    "femto": Supply(4.8, 8.0, 2.9),
}
"""For one transceiver."""
