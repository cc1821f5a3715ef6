"""A video as the radio sees it: the size of each picture, and which pictures need which."""

import math
from dataclasses import dataclass, field, replace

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
    known_needs: IntArray | None = field(default=None, repr=False, kw_only=True)
    """The answer of `needs`, where it is known and so is not worked out from the types."""
    known_heals: IntArray | None = field(default=None, repr=False, kw_only=True)
    """The answer of `heals`, where any picture does."""

    def __post_init__(self) -> None:
        known = (self.known_needs, self.known_heals)
        for array in (self.bits, self.types, self.display, self.reference, *known):
            if array is not None:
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

        Unless the stream itself says, a P picture needs the last I or P and the reference B
        pictures coded since. A B picture needs the nearest reference on each side of it in display
        order, among those already coded. The clip loops, so its first pictures may need its last.
        """
        if self.known_needs is not None:
            return self.known_needs
        reach = min(REACH, self.pictures)
        # The end of the loop before comes first, so that every picture has `reach` before it.
        types = np.concatenate([self.types[-reach:], self.types])
        display = np.concatenate([self.display[-reach:] - self.pictures, self.display])
        usable = np.concatenate([self.reference[-reach:], self.reference]) & (types != "?")
        anchor = usable & (types != "B")
        # An open GOP leads with B pictures, shown before its I, that nothing after them needs.
        last = np.maximum.accumulate(np.where(anchor, np.arange(len(types)), 0))
        leading = (types[last] == "I") & ~anchor & (display < display[last])
        masks = np.zeros(self.pictures, np.int64)
        p, b = np.flatnonzero(self.types == "P"), np.flatnonzero(self.types == "B")
        masks[p] = _back_to_anchor(p + reach, usable & ~leading, anchor, reach)
        masks[b] = _nearest_on_each_side(b + reach, usable, display, reach)
        return masks

    def heals(self) -> IntArray:
        """A count per picture: 0, or n for a picture that ends a sweep of intra refresh.

        Such a picture is intact if it and the n pictures coded just before it all arrived, even
        if those were spoiled.
        """
        if self.known_heals is not None:
            return self.known_heals
        return np.broadcast_to(np.int64(0), self.pictures)


def _back_to_anchor(places: IntArray, usable: BoolArray, anchor: BoolArray, reach: int) -> IntArray:
    """For each place, a mask of the usable pictures as far back as the first anchor."""
    masks, looking = np.zeros(len(places), np.int64), np.arange(len(places))
    for j in range(reach):
        other = places[looking] - j - 1
        masks[looking[usable[other]]] |= 1 << j
        if not len(looking := looking[~anchor[other]]):
            break
    return masks


def _nearest_on_each_side(
    places: IntArray, usable: BoolArray, display: IntArray, reach: int
) -> IntArray:
    """For each place, a mask of the usable pictures shown closest before it and after it."""
    masks, gaps = np.zeros((2, len(places)), np.int64), np.full((2, len(places)), np.inf)
    latest, looking = np.maximum.accumulate(display), np.arange(len(places))
    for j in range(reach):
        other, own = places[looking] - j - 1, display[places[looking]]
        for side, gap in enumerate((own - display[other], display[other] - own)):
            nearer = usable[other] & (gap > 0) & (gap < gaps[side, looking])
            masks[side, looking[nearer]], gaps[side, looking[nearer]] = 1 << j, gap[nearer]
        if not len(looking := looking[own - latest[other] < gaps[0, looking]]):
            break
    return np.asarray(masks[0] | masks[1])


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
