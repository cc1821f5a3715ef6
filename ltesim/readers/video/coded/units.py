"""The NAL units of H.264 and HEVC, and the bits of their headers."""

import re
from collections.abc import Iterator

_HEADER_BYTES = 512
_START_CODE = re.compile(b"\0\0\1")


class DamagedError(Exception):
    """A header ends early, or holds a value that the standard forbids."""


class Bits:
    """A header's fields, read in turn."""

    def __init__(self, data: bytes) -> None:
        self._bits = bin(int.from_bytes(b"\1" + data))[3:]
        self._at = 0

    def fixed(self, width: int) -> int:
        start, self._at = self._at, self._at + width
        if self._at > len(self._bits):
            raise DamagedError
        return int(self._bits[start : self._at] or "0", 2)

    def flag(self) -> bool:
        return bool(self.fixed(1))

    def golomb(self, most: int = 2**32) -> int:
        """An Exp-Golomb code: n zeros, then n + 1 bits that hold the value plus one."""
        zeros = self._bits.find("1", self._at) - self._at
        if zeros < 0 or (value := self.fixed(2 * zeros + 1) - 1) > most:
            raise DamagedError
        return value

    def skip_golombs(self, count: int) -> None:
        for _ in range(count):
            self.golomb()


def units(data: bytes, length_bytes: int) -> Iterator[bytes]:
    """The start of each NAL unit. It follows its length, or a start code if `length_bytes` is 0."""
    if not length_bytes:
        for code in _START_CODE.finditer(data):
            yield unescaped(data[code.end() : code.end() + _HEADER_BYTES].partition(b"\0\0\1")[0])
        return
    at = 0
    while at + length_bytes < len(data):
        start = at + length_bytes
        at = start + int.from_bytes(data[at:start])
        yield unescaped(data[start : min(at, start + _HEADER_BYTES)])


def unescaped(unit: bytes) -> bytes:
    """Without the bytes that keep a unit from looking like a start code."""
    return unit.replace(b"\0\0\3", b"\0\0")


def counted_units(data: bytes, at: int, count: int) -> tuple[list[bytes], int]:
    """Parameter sets as MP4 stores them, each after two bytes of length, and where they end."""
    found = []
    for _ in range(min(count, len(data))):
        start, at = at + 2, at + 2 + int.from_bytes(data[at : at + 2])
        found.append(unescaped(data[start:at]))
    return found, at
