"""The station's supply power, by the EARTH model (Auer et al. 2011)."""

from typing import NamedTuple

from ltesim.compiled import kernel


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


@kernel
def supply_w(supply: Supply, radiated_w: float) -> float:
    """idle + slope * radiated while the station transmits, and its sleep power otherwise."""
    return supply.idle_w + supply.slope * radiated_w if radiated_w > 0 else supply.sleep_w
