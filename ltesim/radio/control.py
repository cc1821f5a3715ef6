"""How LTE groups a band's blocks, and what its control channel holds. The sizes are srsRAN's."""

import math

import numpy as np

from ltesim.arrays import IntArray, read_only
from ltesim.radio.lte import CQI_EFFICIENCY

_ELEMENT_SYMBOLS = 36
_LEVELS = (1, 2, 4, 8)
"""The control channel elements that a grant can take: TS 36.211 Table 6.8.1-1."""


def group_blocks(subchannels: int) -> int:
    """The size of a resource block group: TS 36.213 Table 7.1.6.1-1."""
    return 1 + sum(subchannels > most for most in (10, 26, 63))


def subband_blocks(subchannels: int) -> int:
    """The blocks that share a sub-band CQI: TS 36.213 Table 7.2.1-3. The narrowest have none."""
    if subchannels <= 7:
        return subchannels
    return 4 + 2 * sum(subchannels > most for most in (26, 63))


def control_elements(subchannels: int, symbols: int) -> int:
    """The elements of a control region, for one or two antennas and a PHICH factor of 1.

    A block has 2 groups of four resource elements in the first symbol and 3 in each later one. The
    format indicator takes 4, each PHICH group 3, and an element 9. Narrow bands add a symbol.
    """
    later = symbols - 1 + (subchannels <= 10)
    return (subchannels * (2 + 3 * later) - 4 - 3 * math.ceil(subchannels / 8)) // 9


def grant_elements(subchannels: int, room: int) -> IntArray:
    """By wideband CQI, the fewest elements on which a grant is as robust as that CQI's data.

    A grant is DCI format 1 with its checksum: a bit for each block group, and 29 or 30 more. None
    takes more than there is `room` for, so that no device is shut out.
    """
    bits = math.ceil(subchannels / group_blocks(subchannels)) + 13 + (subchannels > 10) + 16
    levels = [
        next((n for n in _LEVELS if bits / (n * _ELEMENT_SYMBOLS) <= efficiency), _LEVELS[-1])
        for efficiency in (0, *CQI_EFFICIENCY)
    ]
    return read_only(np.minimum(levels, room))
