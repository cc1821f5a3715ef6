"""A video as the radio sees it: the size of each picture, and which pictures need which."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ltesim.arrays import BoolArray, IntArray, read_only
from ltesim.errors import InputError

TypeArray = NDArray[np.str_]

MIN_FPS, MAX_FPS = 0.1, 1000.0

REACH = 62
"""How many places back a picture's needs can lie: the bits of a mask."""


@dataclass(frozen=True, eq=False)
class Video:
    """The pictures of a clip. Each array has shape (pictures,) and is in coding order."""

    bits: IntArray
    types: TypeArray
    """I, P or B, or ? where the file does not say."""
    display: IntArray
    """The place of each picture in display order, from 0."""
    reference: BoolArray
    """Whether other pictures may be predicted from this one."""
    fps: float
    format: str
    notes: tuple[str, ...] = ()
    """What had to be assumed in reading the file."""

    def __post_init__(self) -> None:
        for array in (self.bits, self.types, self.display, self.reference):
            read_only(array)

    @property
    def pictures(self) -> int:
        return len(self.bits)

    @property
    def total_bytes(self) -> int:
        """The size of the pictures alone, to the nearest byte."""
        return round(int(self.bits.sum()) / 8)

    @property
    def mean_kbps(self) -> float:
        return int(self.bits.sum()) * self.fps / self.pictures / 1000

    def scaled(self, rate_kbps: float) -> "Video":
        """The same clip at another mean rate, in whole bits and with at least one a picture."""
        total = rate_kbps * 1000 * self.pictures / self.fps
        if not (math.isfinite(total) and self.pictures <= round(total) < 2**53):
            raise InputError(
                f"A video of {self.fps:g} pictures/s cannot be scaled to {rate_kbps:g} kbit/s. "
                "The rate must be realistic, and give each picture at least one bit."
            )
        bits = _share(round(total), self.bits)
        if bits.min() < 1:
            bits = 1 + _share(round(total) - self.pictures, self.bits)
        return replace(self, bits=bits)

    def needs(self) -> IntArray:
        """A mask per picture: bit j is set if it needs the picture coded j + 1 places earlier.

        A P picture needs the last I or P. A B picture needs the nearest reference on each side of
        it in display order, among those already coded. The clip loops, so its first pictures may
        need its last.
        """
        count = self.pictures
        anchor = (self.types == "I") | (self.types == "P")
        usable = anchor | (self.reference & (self.types == "B"))
        last_anchor, before, after = np.zeros((3, count), np.int64)
        gap_before, gap_after = np.full((2, count), np.inf)
        for j in range(min(REACH, count)):
            loop, other = np.divmod(np.arange(count) - j - 1, count)
            last_anchor[(last_anchor == 0) & anchor[other]] = 1 << j
            ahead = self.display[other] + loop * count - self.display
            for mask, best, gap in ((before, gap_before, -ahead), (after, gap_after, ahead)):
                nearer = usable[other] & (gap > 0) & (gap < best)
                mask[nearer], best[nearer] = 1 << j, gap[nearer]
        return np.select([self.types == "P", self.types == "B"], [last_anchor, before | after], 0)


def from_display_order(bits: IntArray, types: TypeArray, fps: float, format: str) -> Video:
    """A video from pictures listed as they are shown, whose B pictures are not references."""
    order = coding_order(types)
    return Video(bits[order], types[order], order, types[order] != "B", fps, format)


def coding_order(types: TypeArray) -> IntArray:
    """For pictures in display order, their indices in coding order.

    Each run of B pictures follows the picture that ends it.
    """
    is_b = types == "B"
    run = np.cumsum(~is_b) - ~is_b
    return np.lexsort((is_b, run)).astype(np.int64)


def _share(total: int, weights: IntArray) -> IntArray:
    """Split a whole number in proportion to weights, carrying each rounding error forward."""
    running = np.cumsum(weights)
    edges: IntArray = np.rint(running / running[-1] * total).astype(np.int64)
    return np.diff(edges, prepend=0)
