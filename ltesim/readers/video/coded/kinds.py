"""A picture's type, and whether it is a reference, for each codec."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ltesim.readers.video.coded import h264
from ltesim.readers.video.coded.container import codec_of
from ltesim.readers.video.coded.units import Bits, DamagedError, counted_units, units

UNTYPED = ("vp8", "vp9", "av1")
"""Codecs whose packets come in display order, and are either key packets or not."""


class Kind(NamedTuple):
    type: str
    reference: bool


Reader = Callable[[bytes, bool], Kind | h264.Picture | None]
"""From a packet and its key flag to the picture in it, if there is one."""


def reader(stream: Any) -> tuple[str, Reader]:
    """A stream's codec, and what reads its packets in turn."""
    codec, setup = codec_of(stream), stream.codec_context.extradata or b""
    if codec == "av1":
        return codec, _av1
    if codec in UNTYPED:
        return codec, lambda _, key: Kind("I" if key else "P", True)
    if codec in ("mpeg2video", "mpeg4"):
        return codec, _mpeg4 if codec == "mpeg4" else _mpeg2
    return codec, (h264.Stream if codec == "h264" else _Hevc)(setup).picture


def _av1(data: bytes, key: bool) -> Kind:
    """A packet that only shows a picture decoded earlier is no reference.

    Such a packet is a few bytes: units with their sizes, the last a header whose first bit is
    show_existing_frame.
    """
    shows = re.fullmatch(rb"(?:\x12\0)?\x1a[\x01-\x04][\x80-\xff].{0,3}", data, re.S)
    return Kind("I" if key else "P", key or not shows)


def _mpeg2(data: bytes, _: bool) -> Kind | None:
    """The picture header has 10 bits of temporal reference, then 3 of type."""
    header = re.search(rb"\0\0\x01\0.(.)", data, re.S)
    letter = {1: "I", 2: "P", 3: "B"}.get(header[1][0] >> 3 & 7) if header else None
    return Kind(letter, letter != "B") if letter else None


def _mpeg4(data: bytes, _: bool) -> Kind | None:
    """A video object plane starts with 2 bits of type: I, P, B or sprite."""
    header = re.search(rb"\0\0\x01\xb6(.)", data, re.S)
    letter = "IPBP"[header[1][0] >> 6] if header else None
    return Kind(letter, letter != "B") if letter else None


class _Hevc:
    """The start of each picture's first slice header (H.265 7.3.1.2, 7.3.2.3 and 7.3.6.1)."""

    def __init__(self, setup: bytes) -> None:
        self._extra_bits: dict[int, int] = {}
        self._top_layer = 0
        boxed = len(setup) > 22 and setup[0] == 1
        self._length_bytes = (setup[21] & 3) + 1 if boxed else 0
        stored, at = [] if boxed else list(units(setup, 0)), 23
        for _ in range(setup[22] if boxed else 0):
            more, at = counted_units(setup, at + 3, int.from_bytes(setup[at + 1 : at + 3]))
            stored += more
        for unit in stored:
            self._unit(unit)

    def picture(self, data: bytes, _: bool) -> Kind | None:
        return next(filter(None, map(self._unit, units(data, self._length_bytes))), None)

    def _unit(self, unit: bytes) -> Kind | None:
        bits = Bits(unit[:16])
        with suppress(DamagedError):
            kind, layer = bits.fixed(7) & 63, (bits.fixed(9) & 7) - 1
            if kind == 33:  # a sequence parameter set
                self._top_layer = bits.fixed(7) & 7
            elif kind == 34:  # a picture parameter set
                number, _ = bits.golomb(63), bits.golomb()
                self._extra_bits[number] = bits.fixed(5) & 7
            elif kind < 32 and bits.flag():
                bits.fixed(int(16 <= kind <= 23))
                bits.fixed(self._extra_bits.get(bits.golomb(), 0))
                # An even kind below 16 is no reference in its own temporal layer.
                unused = kind < 16 and kind % 2 == 0 and layer >= self._top_layer
                return Kind("BPI"[bits.golomb(2)], not unused)
        return None
