"""HLS playlists (RFC 8216), whose segments are files on this computer."""

import re

import numpy as np

from ltesim.readers.movie.ladder import Ladder, Level
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import quoted

VARIANT = "#EXT-X-STREAM-INF"
_ATTRIBUTE = re.compile(r'([A-Z0-9-]+)=("[^"]*"|[^,]*)')
_AUDIO = ("mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac")
_DURATION = re.compile(r"#EXTINF: *(\d{1,9}(?:\.\d*)?) *(?:,.*)?")
_RANGE = re.compile(r"#EXT-X-BYTERANGE: *(\d{1,15})(?:@(\d{1,15}))?")


def read(table: Table) -> Ladder:
    """A master playlist's variants, or the one level of a media playlist."""
    ladder = Ladder()
    if VARIANT not in table.text:
        ladder.levels.append(_level(table, None, ladder))
        return ladder
    variants = _variants(table)
    for name, (codec, kbps) in variants.items():
        if codec == next(iter(variants.values()))[0]:
            ladder.levels.append(_level(Table(ladder.locate(table.path, name)), kbps, ladder))
    if len(ladder.levels) < len(variants):
        ladder.notes.append("Only the levels in the first one's codec are taken.")
    if re.search(r"^#EXT-X-MEDIA:(?=.*TYPE=AUDIO).*URI=", table.text, re.M):
        ladder.notes.append("The separate audio is left out.")
    return ladder


def _variants(table: Table) -> dict[str, tuple[str, float]]:
    """The codec and kbit/s of each playlist that has video."""
    variants: dict[str, tuple[str, float]] = {}
    attributes: dict[str, str] | None = None
    for number, line in enumerate(map(str.strip, table.lines), 1):
        if line.startswith(VARIANT):
            if attributes is not None:
                raise table.error(number, "the variant above this one names no playlist.")
            attributes = {name: text.strip('" ') for name, text in _ATTRIBUTE.findall(line)}
        elif line and not line.startswith("#"):
            rate = attributes and attributes.get("AVERAGE-BANDWIDTH", attributes.get("BANDWIDTH"))
            if not attributes or not rate or not re.fullmatch("[0-9]{1,15}", rate):
                raise table.error(number, f"{quoted(line)} needs {VARIANT}:BANDWIDTH=N above it.")
            codecs = [name.strip().lower() for name in attributes.get("CODECS", "").split(",")]
            if video := [name for name in codecs if not name.startswith(_AUDIO)]:
                variants.setdefault(line, (video[0][:3], int(rate) / 1000))
            attributes = None
    if attributes is not None:
        raise table.error(len(table.lines), "the last variant names no playlist.")
    return variants


def _level(table: Table, kbps: float | None, ladder: Ladder) -> Level:
    bits: list[int] = []
    durations_s: list[float] = []
    span, next_byte = None, 0
    for number, line in enumerate(map(str.strip, table.lines), 1):
        if duration := _DURATION.fullmatch(line):
            durations_s.append(float(duration[1]))
        elif part := _RANGE.fullmatch(line):
            span = (int(part[2] or next_byte), int(part[1]))
            next_byte = sum(span)
        elif line.startswith(("#EXTINF", "#EXT-X-BYTERANGE", VARIANT)):
            raise table.error(number, f"{quoted(line)} is not valid in a list of segments.")
        elif line and not line.startswith("#"):
            if len(durations_s) != len(bits) + 1:
                raise table.error(number, f"{quoted(line)} needs one #EXTINF above it.")
            bits.append(ladder.bits_in(table.path, line, span))
            span = None
    if len(durations_s) != len(bits) or not sum(durations_s):
        raise table.error(len(table.lines), "the playlist ends where a segment should be.")
    if "#EXT-X-ENDLIST" not in table.text:
        ladder.notes.append(f"{table.path.name} has no end mark, so the movie may be cut short.")
    if kbps is None:
        kbps = sum(bits) / sum(durations_s) / 1000
    return Level(kbps, np.array(bits, float), np.array(durations_s))
