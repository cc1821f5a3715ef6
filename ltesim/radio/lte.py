"""LTE's link adaptation tables: SNR -> CQI -> MCS -> transport block size."""

from pathlib import Path

import numpy as np

from ltesim.arrays import IntArray, read_only

MIN_BLOCKS, MAX_BLOCKS = 6, 100
MAX_SYMBOL_BITS = 6.0
"""A 64QAM symbol carries no more, however strong it is."""
ROUND_TRIP = 8
"""Subframes from a transmission to its earliest retransmission (FDD)."""

# fmt: off
CQI_EFFICIENCY = read_only(np.array([
    0.15, 0.23, 0.38, 0.60, 0.88, 1.18, 1.48, 1.91, 2.41, 2.73, 3.32, 3.90, 4.52, 5.12, 5.55,
]))
"""Bits per symbol of CQI 1 to 15: TS 36.213 Table 7.2.3-1, to two decimals as in ns-3."""

BLER_SNR_DB = read_only(np.array([
    -4.42, -3.00, -1.34, 0.47, 2.04, 4.32, 6.02, 7.71, 10.23, 11.50, 13.57, 15.46, 16.94, 18.89,
    19.81,
]))
"""The SNR from which ns-3 3.37's MiErrorModel reports CQI 1 to 15. The MCS that is then sent has
10% block errors 0.5 to 2.6 dB lower."""

MCS_TBS_INDEX = read_only(np.array([*range(10), *range(9, 16), *range(15, 27)]))
"""I_TBS of MCS 0 to 28: TS 36.213 Table 7.1.7.1-1."""
# fmt: on

PIRO_GAP = float(-np.log(5 * 5e-5) / 1.5)
"""The distance to the Shannon limit at a bit error rate of 5e-5 (Piro et al., as in ns-3)."""

BLER_GAP = 2.0
"""The distance of the highest CQI thresholds to the Shannon limit. It only weighs unequal blocks
against each other, and has no effect on a flat channel."""


def mcs_of(cqi: IntArray) -> IntArray:
    """The highest MCS whose efficiency is within each CQI's; -1 for CQI 0, out of range."""
    return np.maximum(2 * (cqi - 1), -1)


def transport_block_bits() -> IntArray:
    """Bits per subframe, indexed [CQI, blocks]: TS 36.213 Table 7.1.7.2.1-1."""
    path = Path(__file__).parent / "data" / "tbs.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1, dtype=np.int64)
    table[:, 0] = 0  # the file's row labels become the column of no blocks
    # The standard's 328 bits exceed the 288 coded bits of that one block. ns-3 also uses 88.
    table[6, 1] = 88
    by_cqi = table[MCS_TBS_INDEX[mcs_of(np.arange(16))], : MAX_BLOCKS + 1]
    by_cqi[0] = 0
    return by_cqi
