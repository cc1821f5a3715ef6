"""Which pictures each H.264 picture needs, by following the decoder's store of references.

A picture needs all that is in its reference lists (H.264 8.2.4), and changes the store as its
header says (8.2.5). Where the lists cannot be built, as for fields or at the start of a stream
that was cut, the needs follow from the types.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ltesim.arrays import IntArray
from ltesim.readers.video.coded.h264 import Picture, ReferenceList
from ltesim.traffic.video import REACH, Video


@dataclass(eq=False, slots=True)
class _Stored:
    place: int
    shown: int
    frame_num: int
    number: int = 0
    """The frame_num as the current picture sees it: below its own, in spite of wrapping."""
    long_term: int | None = None


def apply(video: Video, pictures: Sequence[Picture]) -> Video:
    """The video with the needs and the healing that its headers give."""
    needs, heals = video.needs().copy(), np.zeros(video.pictures, np.int64)
    if not any(picture.field for picture in pictures):
        _follow(video, pictures, needs)
    for place, picture in enumerate(pictures):
        if picture.recovery is not None and not picture.idr:
            _recover(video, place, picture.recovery, needs, heals)
    return replace(video, known_needs=needs, known_heals=heals)


def _follow(video: Video, pictures: Sequence[Picture], needs: IntArray) -> None:
    store: list[_Stored] = []
    for place, (picture, shown) in enumerate(zip(pictures, video.display.tolist(), strict=True)):
        if picture.idr:
            store = []
        if not picture.sequence:
            continue
        wrap = 1 << picture.sequence.frame_num_bits
        for stored in store:
            stored.number = stored.frame_num - wrap * (stored.frame_num > picture.frame_num)
        backs = {place - stored.place for stored in _listed(store, picture, shown, wrap)}
        if backs and max(backs) <= REACH:
            needs[place] = sum(1 << back - 1 for back in backs)
        if picture.reference:
            store = _marked(store, picture, _Stored(place, shown, picture.frame_num))
            del store[: -picture.sequence.most_references]


def _listed(store: list[_Stored], picture: Picture, shown: int, wrap: int) -> list[_Stored]:
    """The pictures of its lists. None at all, if it names one that is not in the store."""
    short = [stored for stored in store if stored.long_term is None]
    long = sorted((s for s in store if s.long_term is not None), key=lambda s: s.long_term or 0)
    initial = [sorted(short, key=lambda s: -s.number) + long]
    if picture.type == "B":
        before = sorted((s for s in short if s.shown < shown), key=lambda s: -s.shown)
        after = sorted((s for s in short if s.shown >= shown), key=lambda s: s.shown)
        initial = [before + after + long, after + before + long]
        if initial[0] == initial[1]:
            initial[1][:2] = reversed(initial[1][:2])
    listed = []
    for start, wanted in zip(initial, picture.lists, strict=False):
        if (named := _named(store, wanted, picture.frame_num, wrap)) is None:
            return []
        listed += (named + [s for s in start[: wanted.length] if s not in named])[: wanted.length]
    return listed


def _named(
    store: list[_Stored], wanted: ReferenceList, frame_num: int, wrap: int
) -> list[_Stored] | None:
    """The pictures that a header moves to the front of a list."""
    named = []
    for operation, value in wanted.changes:
        if operation == 2:
            found = [s for s in store if s.long_term == value]
        else:
            frame_num = (frame_num + (value + 1) * (1 if operation else -1)) % wrap
            found = [s for s in store if s.long_term is None and s.frame_num == frame_num]
        if not found:
            return None
        named.append(found[-1])
    return named


def _marked(store: list[_Stored], picture: Picture, current: _Stored) -> list[_Stored]:
    """The store after a reference picture. The first in it is the next to be pushed out."""
    for operation, *values in picture.marking:
        short = [stored for stored in store if stored.long_term is None]
        meant = [s for s in short if values and s.number == picture.frame_num - values[0] - 1]
        if operation == 1:
            store = [s for s in store if s not in meant]
        elif operation == 4:
            store = [s for s in store if s in short or (s.long_term or 0) < values[0]]
        elif operation == 5:
            store, current.frame_num = [], 0
        else:  # a long-term index is freed, and then given to an earlier picture or to this one
            store = [s for s in store if s.long_term != values[-1]]
            for stored in {2: [], 3: meant, 6: [current]}[operation]:
                stored.long_term = values[-1]
    return sorted([*store, current], key=lambda s: s.long_term is not None)


def _recover(video: Video, start: int, count: int, needs: IntArray, heals: IntArray) -> None:
    """Act on a recovery point: from `count` pictures after it, all is right.

    The count is taken in display order, as x264 writes it. The standard counts references, which
    comes to the same where every picture is one.
    """
    places, display = range(start, video.pictures), video.display
    end = next(
        (p for p in places if video.reference[p] and display[p] >= display[start] + count), None
    )
    if end is None:
        return
    if end == start:
        needs[end] = 0
    heals[end] = end - start
    for place in range(end + 1, min(end + 1 + REACH, video.pictures)):
        if display[place] > display[end]:
            mask = int(needs[place])
            backs = [back for back in range(1, mask.bit_length() + 1) if mask >> back - 1 & 1]
            kept = {b if display[place - b] >= display[end] else place - end for b in backs}
            needs[place] = sum(1 << back - 1 for back in kept)
