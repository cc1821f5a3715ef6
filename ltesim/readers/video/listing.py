"""What a file says about its pictures, and how that becomes a video in coding order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ltesim import limits
from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.errors import InputError
from ltesim.readers.text.values import BITS, Column, key
from ltesim.readers.video.rate import picture_rate
from ltesim.traffic.video import REACH, TypeArray, Video, coding_order

_TYPES = {
    spelling: letter
    for letter, spellings in {"I": "i idr h si key", "P": "p sp s", "B": "b bi bs rb bref"}.items()
    for spelling in spellings.split()
}
_MOST_BITS = 2**33


class Doubt(NamedTuple):
    text: str
    """It follows the file's name."""
    strong: bool = False
    """Whether to refuse the file, unless the user has said what it is."""


@dataclass
class Listing:
    """A file's pictures in the order of its rows. Whatever it does not say is None."""

    size: Column
    types: TypeArray | None = None
    order: str | None = None
    """Whether the format lists pictures in coding or display order."""
    shown: FloatArray | None = None
    """Numbers that rise in display order."""
    coded: FloatArray | None = None
    """Numbers that rise in coding order, for rows in display order."""
    reference: BoolArray | None = None
    time: Column | None = None
    sent: bool = False
    """Whether the times say when pictures were sent, rather than when they are shown."""
    fps: float | None = None
    notes: list[str] = field(default_factory=list)
    pyramid_advice: str | None = None
    """For a list that cannot show a B-pyramid: how to get one that can."""
    doubt: Doubt | None = None
    """Why the rows may not be pictures at all."""
    refine: Callable[[Video], Video] | None = None
    """Adds what the file says of the pictures' needs, once their order is settled."""


def check_count(path: Path, pictures: int) -> None:
    if pictures > limits.PICTURES:
        raise InputError(f"{path} has more than the limit of {limits.PICTURES:,} pictures.")


def picture_types(column: Column) -> TypeArray:
    """I, P, B or ? for each cell, from spellings such as IDR, H, b, P-Frame and B-SLICE."""
    letters = {}
    for cell in dict.fromkeys(column.cells):
        spelling = key(cell).removesuffix("frame").removesuffix("slice")
        letter = "?" if cell == "?" else _TYPES.get(spelling)
        if letter is None:
            raise column.error(column.cells.index(cell), "but I, P or B is needed.")
        letters[cell] = letter
    return np.array([letters[cell] for cell in column.cells])


def assemble(
    listing: Listing,
    format: str,
    *,
    fps: float | None,
    size_unit: str | None,
    time_unit: str | None,
    order: str | None,
) -> Video:
    """Settle the units, the order and the picture rate. An option overrides the file."""
    notes = listing.notes
    bits = _bits(listing.size, size_unit, notes)
    types = np.full(len(bits), "?") if listing.types is None else listing.types
    if (types == "?").all():
        notes.append("The file has no picture types, so a lost picture spoils no other.")
    times = listing.time.complete() if listing.time else None
    shown = times if listing.shown is None and not listing.sent else listing.shown
    rows, display = _orders(listing, types, shown, order)
    types = types[rows]
    if listing.reference is None:
        reference = _likely_references(types, display)
        if listing.pyramid_advice and "BB" in "".join(types) and not reference[types == "B"].any():
            notes.append(
                "The file does not say if B pictures are references, so none is taken to be. "
                + listing.pyramid_advice
            )
    else:
        reference = listing.reference[rows]
    if fps is None:
        fps = listing.fps or picture_rate(listing.time, times, time_unit, listing.sent, notes)
    video = Video(bits[rows], types, display, reference, float(fps), format, tuple(notes))
    return listing.refine(video) if listing.refine else video


def _likely_references(types: TypeArray, display: IntArray) -> BoolArray:
    """A B picture is coded ahead of its turn only so that others can be predicted from it.

    x264's pyramids also make a reference of the first of just two B pictures, which is in its turn.
    """
    is_b = types == "B"
    early = is_b & (np.minimum.accumulate(display[::-1])[::-1] < display)
    if early.any():
        around = np.pad(is_b, (1, 2))
        early |= is_b & ~around[:-3] & around[2:-1] & ~around[3:]
    return np.asarray(~is_b | early)


def _bits(column: Column, unit: str | None, notes: list[str]) -> IntArray:
    sizes = column.complete(whole=True)
    column.refuse((sizes < 0) | (sizes > _MOST_BITS), "which no picture's size can be.")
    if not sizes.any():
        raise InputError(f"{column.path} has no picture sizes: all of them are 0.")
    unit = unit or column.unit
    if unit not in BITS:
        # Pictures are whole bytes, so sizes in bits are all multiples of 8.
        unit, why = ("bytes", "not all are") if (sizes % 8).any() else ("bits", "all are")
        notes.append(
            f"Sizes have no unit, and are taken as {unit} because {why} multiples of 8. "
            "Set size_unit to change that."
        )
    if empty := int((sizes == 0).sum()):
        notes.append(f"Pictures of size 0 are sent as one bit each ({empty} in all).")
    return np.maximum(sizes * BITS[unit], 1).astype(np.int64)


def _orders(
    listing: Listing, types: TypeArray, shown: FloatArray | None, order: str | None
) -> tuple[IntArray, IntArray]:
    """The rows in coding order, and the display position of each of those."""
    rows = np.arange(len(types))
    if shown is not None and order != "display" and (np.diff(shown) < 0).any():
        return rows, _ranks(shown, listing.size)
    order = order or listing.order or _guess_order(types, shown is not None, listing.notes)
    if order == "coding":
        if listing.order == "coding" and listing.shown is not None:
            return rows, rows
        is_b = types == "B"  # each run of B pictures is shown before the picture coded ahead of it
        return rows, np.argsort(np.lexsort((~is_b, np.cumsum(~is_b))))
    if listing.coded is not None:
        rows = np.argsort(_ranks(listing.coded, listing.size))
    else:
        rows = coding_order(types)
    return rows, rows


def _ranks(values: FloatArray, column: Column) -> IntArray:
    ranks = np.argsort(np.argsort(values, kind="stable"))
    moved = np.abs(ranks - np.arange(len(ranks)))
    if moved.max() > REACH:
        line = column.lines[int(moved.argmax())]
        raise InputError(
            f"{column.path}, line {line}: the picture's time or number "
            f"puts it {moved.max()} places from its row, further than an encoder moves one. "
            "List one clip, in coding or display order."
        )
    return ranks


def _guess_order(types: TypeArray, rising_times: bool, notes: list[str]) -> str:
    """In coding order a clip tends to start IPB and end on a B; in display order it does not."""
    if not (types == "B").any():
        return "display"
    start = "".join(types[:3])
    signs = (start == "IPB", types[-1] == "B")
    coding = all(signs) if rising_times else any(signs) and not start.startswith("IB")
    order = "coding" if coding else "display"
    notes.append(f"The rows look to be in {order} order. Set order to change that.")
    return order
