"""A movie's levels as a file lists them, and the checks that make a Movie of them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from ltesim import limits
from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.traffic.stream.movie import Movie

MOST_SEGMENTS = 200_000
_SHORTEST_S = 0.001
_MOST_BITS = 1e12


class Level(NamedTuple):
    """Arrays have shape (segments,)."""

    kbps: float
    bits: FloatArray
    durations_s: FloatArray
    quality: FloatArray | None = None


@dataclass
class Ladder:
    levels: list[Level] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    """Those that the manifest names."""

    def locate(self, manifest: Path, name: str) -> Path:
        """A file that a manifest names, by its address relative to the manifest."""
        address = name.partition("?")[0].partition("#")[0]
        if "://" in address or address.startswith("//"):
            raise InputError(
                f"{manifest} names {name[:200]}, but nothing is fetched from a network. "
                "Save the files beside it, and make their addresses relative."
            )
        for path in (manifest.parent / unquote(address), manifest.parent / name):
            if os.path.isfile(path):
                self.files.append(path)
                return path
        raise InputError(f"{manifest} names {name[:200]!r}, which is not there.")

    def bits_in(self, manifest: Path, name: str, span: tuple[int, int] | None = None) -> int:
        """The size of a segment that is a file, or a `span` of one: (first byte, length)."""
        size = self.locate(manifest, name).stat().st_size
        if span and sum(span) > size:
            raise InputError(
                f"{manifest} has a segment up to byte {sum(span):,} of {name}, which is cut short "
                f"at {size:,}."
            )
        return 8 * (span[1] if span else size)

    def movie(self, path: Path) -> Movie:
        if not self.levels:
            raise InputError(f"{path} lists no video.")
        levels = sorted(self.levels, key=lambda level: level.kbps)
        for level, below in zip(levels, [None, *levels], strict=False):
            _check(f"{path}: the level of {level.kbps:g} kbit/s", level, below)
        durations_s = levels[0].durations_s
        means = [level.bits.sum() / durations_s.sum() / 1000 for level in levels]
        notes = [
            f"The level of {level.kbps:g} kbit/s averages {mean:.0f} by its sizes, but rules and "
            "results use the nominal rate."
            for level, mean in zip(levels, means, strict=True)
            if not 0.8 < mean / level.kbps < 1.25
        ]
        qualities = [level.quality for level in levels if level.quality is not None]
        return Movie(
            bitrates_kbps=np.array([level.kbps for level in levels]),
            bits=np.rint(np.column_stack([level.bits for level in levels])).astype(np.int64),
            durations_s=durations_s,
            quality=np.column_stack(qualities) if qualities else None,
            notes=(*self.notes, *notes),
        )


def _check(place: str, level: Level, below: Level | None) -> None:
    if not len(level.bits):
        raise InputError(f"{place} has no segments.")
    if not 0 < level.kbps < _MOST_BITS:
        raise InputError(f"{place} needs a real bit rate.")
    for name, values, least, most in (
        ("bits", level.bits, 1, _MOST_BITS),
        ("s", level.durations_s, _SHORTEST_S, limits.DURATION_S),
    ):
        if (bad := ~((values >= least) & (values <= most))).any():
            raise InputError(
                f"{place} has {values[bad][0]:g} {name} in segment {bad.argmax()}, counted from 0, "
                f"but should have from {least:g} to {most:g}."
            )
    if below is None:
        return
    if level.kbps == below.kbps:
        raise InputError(f"{place} is there twice. Keep one.")
    if len(level.bits) != len(below.bits):
        raise InputError(
            f"{place} has {len(level.bits)} segments, but the one below has {len(below.bits)}."
        )
    if not np.allclose(level.durations_s, below.durations_s, rtol=0.05, atol=0.1):
        raise InputError(f"{place} is not cut at the same times as the one below.")
