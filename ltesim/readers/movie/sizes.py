"""Movies given as the size of each segment at each level: a table, or Sabre's JSON."""

import re
import unicodedata

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.readers.movie.ladder import Ladder, Level
from ltesim.readers.sabre import amount, amounts, field, load_json
from ltesim.readers.series import refuse_doubtful_points
from ltesim.readers.text.header import Header, find_header, likeliest_header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import BITS, SECONDS, Column, key, quoted

_RATE = re.compile(r"(\d+(?:[.,]\d+)?)[\W_]*([km])(?:bps|bits?[\W_]*s)(?![a-z])")
_LEVEL = r"[a-z]*\d+[km](?:bps|bits?s)[a-z]*"
_DURATION = {"duration": ["(?:segment)?duration", "segment(?=m?s$)"]}
_SCORES = ("quality", "vmaf", "ssim", "psnr")
_EXAMPLE = "such as bits_750_kbps, bytes_750_kbps or vmaf_750_kbps"


def read_json(table: Table) -> Ladder:
    movie, path = load_json(table), str(table.path)
    rows = field(path, movie, "segment_sizes_bits")
    rates = amounts(f"{path}: bitrates_kbps", field(path, movie, "bitrates_kbps"))
    ms = amount(f"{path}: segment_duration_ms", field(path, movie, "segment_duration_ms"))
    if not isinstance(rows, list) or not rows:
        raise InputError(f"{path}: segment_sizes_bits should have a list for each segment.")
    sizes = [amounts(f"{path}: segment_sizes_bits[{k}]", row) for k, row in enumerate(rows)]
    for k, row in enumerate(sizes):
        if len(row) != len(rates):
            raise InputError(
                f"{path}: segment_sizes_bits[{k}] has {len(row)} sizes for {len(rates)} bit rates."
            )
    durations_s = np.full(len(sizes), ms / 1000)
    levels = zip(rates.tolist(), np.transpose(sizes), strict=True)
    return Ladder([Level(kbps, bits, durations_s) for kbps, bits in levels])


def read_table(table: Table, segment_s: float | None) -> Ladder:
    """A row for each segment, and for each level a column of sizes and perhaps one of quality."""
    header = find_header(table, {"level": [_LEVEL]}, {})
    if header is None:
        raise likeliest_header(table).error(f"no column is named after a level, {_EXAMPLE}.")
    kinds = _level_columns(header)
    sizes = kinds.get("size", {})
    if not sizes:
        raise header.error(f"no column holds a level's sizes, {_EXAMPLE}.")
    score = next((name for name in _SCORES if name in kinds), "")
    if score and kinds[score].keys() != sizes.keys():
        odd = min(kinds[score].keys() ^ sizes.keys())
        raise header.error(f"the level of {odd:g} kbit/s needs both a size and a {score} column.")
    places = {
        str(place): place for kind in ("size", score) for place in kinds.get(kind, {}).values()
    }
    roles = {role: [_LEVEL] for role in places} | _DURATION
    columns = header.columns(roles, places | header.places(_DURATION, {}))
    bits = {kbps: _bits(columns[str(place)]) for kbps, place in sizes.items()}
    durations_s = _durations(header, columns.get("duration"), segment_s, bits)
    ladder = Ladder()
    for kbps in sizes:
        quality = columns[str(kinds[score][kbps])].complete() if score else None
        ladder.levels.append(Level(kbps, bits[kbps], durations_s, quality))
    if len(kinds) > 2:
        ladder.notes.append(f"Of several scores, {score} is taken as the quality.")
    if header.cut_line:
        ladder.notes.append(f"Line {header.cut_line} is cut short, and left out.")
    return ladder


def _parts(name: str) -> tuple[float, str] | None:
    """The kbit/s in a column's name, and the rest of the name."""
    name = unicodedata.normalize("NFKC", name).lower()
    if not (rate := _RATE.search(name)):
        return None
    if rate[2] == "k":  # 1,200 kbps is no decimal
        kbps = float(re.sub(r"[.,](?=\d{3}$)", "", rate[1]).replace(",", "."))
    else:
        kbps = round(float(rate[1].replace(",", ".")) * 1000, 6)
    rest = key(name[: rate.start()] + name[rate.end() :])
    return kbps, re.sub("size|segment|level|^in|in(?=b)|at$|db$", "", rest)


def _level_columns(header: Header) -> dict[str, dict[float, int]]:
    """For "size" and for each score, the place of each level's column."""
    kinds: dict[str, dict[float, int]] = {}
    for place, name in enumerate(header.names):
        parts = _parts(name)
        if parts is None and not re.search(r"(bits|bytes)\d|\d(bits|bytes)", key(name)):
            continue
        if parts is None or parts[1] not in (*BITS, *_SCORES):
            raise header.error(
                f"{quoted(name)} should say what it holds and at which rate, {_EXAMPLE}."
            )
        levels = kinds.setdefault("size" if parts[1] in BITS else parts[1], {})
        if levels.setdefault(parts[0], place) != place:
            first = quoted(header.names[levels[parts[0]]])
            raise header.error(f"{quoted(name)} is for the same level as {first}. Keep one.")
    return kinds


def _bits(column: Column) -> FloatArray:
    column.unit = unit = "bytes" if "bytes" in key(column.name) else "bits"
    sizes = column.complete(whole=True)
    column.refuse((sizes < 1) | (sizes > 1e11), "but a segment's size is from 1 to 1e11.")
    return sizes * BITS[unit]


def _durations(
    header: Header, column: Column | None, segment_s: float | None, bits: dict[float, FloatArray]
) -> FloatArray:
    if column is not None:
        if segment_s is not None:
            raise header.error(f"{column.name} gives the durations. Leave segment_s out.")
        refuse_doubtful_points(header.table, [column])
        values = column.complete()
        if column.unit not in SECONDS:
            raise header.error(f"{column.name} needs a unit, as in duration_s or duration_ms.")
        column.refuse(values <= 0, "but a segment must last some time.")
        return values * SECONDS[column.unit]
    if segment_s is None:
        likely_s = np.median([sizes.mean() / 1000 / max(kbps, 1) for kbps, sizes in bits.items()])
        raise header.error(
            "no column says how long a segment lasts. Add one called duration_s, or set "
            f"segment_s. The sizes suggest about {likely_s:.2g}."
        )
    return np.full(len(next(iter(bits.values()))), float(segment_s))
