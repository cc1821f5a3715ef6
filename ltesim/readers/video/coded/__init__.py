"""Coded video itself, through PyAV.

Types and references come from the pictures' headers, so even a long film is read without being
decoded. Only a stream that has B pictures and no presentation times is decoded, to learn its
display order.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.text.values import Column
from ltesim.readers.video.coded import container, h264, kinds, references
from ltesim.readers.video.listing import Listing, check_count
from ltesim.readers.video.rate import picture_rate
from ltesim.traffic.video import MAX_FPS, MIN_FPS

_UNORDERED = ("h264", "hevc")
"""Codecs whose display order does not follow from the types."""
_CHAINED = (
    "In {}, a lost picture is taken to spoil all up to the next key picture. "
    "If the encoder made layers, a loss spoils fewer pictures than that."
)


@dataclass
class _Pictures:
    """A stream's pictures in coding order. The two fields of a picture count as one."""

    codec: str = ""
    stated_fps: float | None = None
    kinds: list[Any] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    packets: list[int] = field(default_factory=list)
    """The number of each picture's first packet."""
    pts_s: list[float | None] = field(default_factory=list)
    dts_s: list[float | None] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read(path: Path, kind: str) -> tuple[str, Listing]:
    """The codec's name and the pictures of a file, whose kind `container.kind_of` gave."""
    with container.translated_errors(path):
        found = _demux(path, kind)
        size = _column(path, "the size", found.sizes, "bytes")
        types = np.array([picture.type for picture in found.kinds])
        listing = Listing(size, types, "coding", notes=found.notes)
        listing.reference = np.array([picture.reference for picture in found.kinds])
        if kind not in (*container.RAW, "avi") and None not in found.pts_s:
            listing.time = _column(path, "the time", found.pts_s, "s")
        else:
            listing.fps = _rate(path, kind, found)
            if "B" in types and found.codec in _UNORDERED:
                _order_by_decoding(path, kind, found, listing)
    if found.codec == "h264":
        listing.refine = lambda video: references.apply(video, found.kinds)
    elif found.codec in kinds.UNTYPED:
        listing.notes.append(_CHAINED.format(found.codec.upper()))
    return found.codec, listing


def _demux(path: Path, kind: str) -> _Pictures:
    found, read_header, lone_field, paired = _Pictures(), None, None, 0
    for number, (stream, packet) in enumerate(container.packets(path, kind)):
        if read_header is None:
            found.codec, read_header = kinds.reader(stream)
            rate = stream.codec_context.framerate if kind in container.RAW else stream.average_rate
            found.stated_fps = float(rate) if rate and MIN_FPS <= rate <= MAX_FPS else None
            promised = stream.frames
            check_count(path, container.stated_pictures(stream, kind))
        last_dts = packet.dts
        if not (picture := read_header(bytes(packet), packet.is_keyframe)):
            continue
        if lone_field and h264.completes(lone_field, picture):
            found.sizes[-1] += packet.size
            lone_field, paired = None, paired + 1
            continue
        lone_field = picture if isinstance(picture, h264.Picture) and picture.lone_field else None
        found.kinds.append(picture)
        found.sizes.append(packet.size)
        found.packets.append(number)
        for times, ticks in ((found.pts_s, packet.pts), (found.dts_s, packet.dts)):
            times.append(None if ticks is None else float(ticks * packet.time_base))
        check_count(path, len(found.sizes))
    if not found.sizes:
        raise InputError(f"{path} has no pictures.{container.lacking_part(path, kind)}")
    if kind == "avi" and number and last_dts:  # AVI counts ticks, and a picture may last several
        promised = round(promised * number / last_dts)
    if kind != "ivf" and number + 1 < promised:  # an IVF header may count ticks too
        found.notes.append(f"The file is cut short: it has {number + 1} of {promised} pictures.")
    if paired:
        found.notes.append(f"{2 * paired:,} fields are sent in pairs, as {paired:,} pictures.")
    return found


def _rate(path: Path, kind: str, found: _Pictures) -> float | None:
    """The rate of a stream that lacks presentation times. A bare one has no true times at all."""
    if kind in container.RAW or None in found.dts_s or len(set(found.dts_s)) < 2:
        return found.stated_fps
    times = _column(path, "the time", found.dts_s, "s")
    return picture_rate(times, times.complete(), None, False, found.notes)


def _order_by_decoding(path: Path, kind: str, found: _Pictures, listing: Listing) -> None:
    shown = container.decoded_order(path, kind)
    if sorted(shown) == found.packets:
        listing.shown = np.argsort(shown).astype(np.float64)
    else:
        listing.notes.append("Some pictures do not decode, so the display order is inferred.")


def _column(path: Path, name: str, values: list[Any], unit: str) -> Column:
    return Column(path, name, list(map(repr, values)), range(1, len(values) + 1), unit, ".")
