"""ffprobe's lists of frames or packets. Frames are in display order, packets in coding order."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import Column, is_missing, is_number, key
from ltesim.readers.video.encoders import stated_rate
from ltesim.readers.video.listing import Listing, picture_types
from ltesim.readers.video.rate import picture_rate
from ltesim.readers.video.traces import falls_often

JSON = re.compile(r'\A(?:```\w*)?\s*\{\s*["}]|"(?:frames|packets)": \[')
_KEYED = re.compile(r"\b(?:pkt_size|pict_type|media_type)=|^\[PACKET\]|^packet[|,]\w+=", re.M)
_MARK = re.compile(r"[IPBS?]|S[IP]|BI|[K_][D_][C_]?")
_SECTIONS = {"frame", "packet"}
_OTHER_MEDIA = {"audio", "subtitle", "data", "attachment"}
_FIELDS = {
    "size": ("pkt_size", "size"),
    "type": ("pict_type",),
    "flags": ("flags",),
    "time": ("best_effort_timestamp_time", "pts_time", "pkt_pts_time", "pkt_dts_time", "dts_time"),
    "position": ("pkt_pos",),
    "number": ("coded_picture_number",),
}
_MEDIA = {"media_type", "codec_type"}
_KEPT = {"stream_index", *_MEDIA, *(name for names in _FIELDS.values() for name in names)}
_COMMAND = (
    "ffprobe -select_streams v:0 -show_entries frame=pts_time,pkt_pos,pkt_size,pict_type "
    "-of json FILE"
)

_Entry = tuple[int, dict[str, Any]]


def read_json(table: Table) -> Listing:
    return _from_entries(table, _json_entries(table))


def is_csv(table: Table) -> bool:
    starts = [row.cells[0] for row in table.head if any(map(is_number, row.cells))]
    named = sum(start in _SECTIONS | _OTHER_MEDIA | {"video"} for start in starts)
    return 2 * named > len(starts) or bool(_KEYED.search(table.text[:10_000]))


def is_bare_csv(table: Table) -> bool:
    """Whether it is CSV without section names: numbers, then a picture type or packet flags."""
    marked = sum((_mark_place(row) or 0) > 0 and is_number(row.cells[0]) for row in table.head)
    return table.separator == "," and 4 * marked > len(table.head)


def read_csv(table: Table) -> Listing:
    """CSV has no header and its own order of fields, so each is known by how its values behave."""
    if _KEYED.search(table.text[:10_000]):
        return _from_entries(table, _keyed_entries(table))
    notes: list[str] = []
    rows = _video_rows(table, notes)
    mark = Counter(map(_mark_place, rows)).most_common(1)[0][0]
    width = mark or Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    found: dict[str, Column] = {}
    for column in table.columns(rows, {f"cell {p + 1}": p for p in range(min(width, 40))}).values():
        if 2 * sum(map(is_number, column.cells[:99])) <= len(column.cells[:99]):
            continue
        values = column.numbers()
        values = values[np.isfinite(values)]
        if len(np.unique(values)) < (5 if len(values) > 20 else 2):
            continue  # flags, dimensions and durations
        if 2 * np.count_nonzero(values % 1) >= len(values):
            if not falls_often(values):
                found.setdefault("time", column)
        elif falls_often(values) and np.median(values) > 1:
            found["size"] = column
    if mark is not None:
        marks = table.columns(rows, {"the type": mark})["the type"]
        found["flags" if any("_" in cell for cell in marks.cells[:9]) else "type"] = marks
    packets = "flags" in found or rows[0].cells[0] == "packet"
    if "video" not in rows[0].cells:
        _refuse_mixed(table, found)
    if "size" in found and not _SECTIONS & set(rows[0].cells):
        notes.append(f"The file has no header, so {found['size'].name} is taken as bytes.")
    return _listing(table, found, packets, notes)


def _refuse_mixed(table: Table, found: dict[str, Column], streams: int = 1) -> None:
    """Refuse entries that do not say that they are video, if some of them seem not to be.

    Every packet of sound is a key packet, and the times of two streams often fall close together.
    """
    if "type" in found:
        return
    flags, crowded = found.get("flags"), False
    keys = np.mean([cell.startswith("K") for cell in flags.cells]) if flags else 1
    if "time" in found:
        times = found["time"].numbers()
        steps = np.diff(np.sort(times[np.isfinite(times)]))
        crowded = len(steps) > 10 and bool(np.mean(steps < 0.4 * np.percentile(steps, 60)) > 0.1)
    if streams > 1 or 0.5 < keys < 1 or (crowded and keys > 0.2):
        raise InputError(f"{table.path} seems to mix sound with video. Use: {_COMMAND}")


def _mark_place(row: Row) -> int | None:
    return next((p for p, cell in enumerate(row.cells) if _MARK.fullmatch(cell)), None)


def _video_rows(table: Table, notes: list[str]) -> list[Row]:
    rows = [row for row in table.rows() if not row.is_comment]
    rows = [row for row in rows if not _OTHER_MEDIA.intersection(row.cells[:2])]
    if section := next((row.cells[0] for row in rows if row.cells[0] in _SECTIONS), None):
        if any(row.cells[0] == "frame" for row in rows):
            section = "frame"
        for row in rows:
            known = row.cells[0] in {*_SECTIONS, "stream", "format", "side_data", "program"}
            if not known and _mark_place(row):
                raise table.error(row.line, f"the row does not start with {section}.")
        rows = [row for row in rows if row.cells[0] == section]
    else:
        rows = [row for row in rows if any(map(is_number, row.cells))]
    if not rows:
        raise InputError(f"{table.path} lists no video frames or packets. Use: {_COMMAND}")
    unmarked = [row for row in rows if _mark_place(row) is None]
    if len(rows) / 10 < len(unmarked) < len(rows) and len(unmarked) > 2:
        notes.append(f"{len(unmarked)} rows have no picture type, and are left out as sound.")
        return [row for row in rows if _mark_place(row) is not None]
    return rows


def _json_entries(table: Table) -> Iterator[_Entry]:
    """The objects of the list of frames, or else of packets, one at a time and with their lines."""
    text, decoder, gap = table.text, json.JSONDecoder(), re.compile(r"[\s,]*")
    lists = (re.search(rf'"{n}"\s*:\s*\[', text) for n in ("(packets_and_)?frames", "packets"))
    if not (start := next(filter(None, lists), None)):
        return
    at, counted, line = start.end(), 0, 1
    while (skipped := gap.match(text, at)) and not text.startswith("]", at := skipped.end()):
        line, counted = line + text.count("\n", counted, at), at
        try:
            entry, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            raise table.error(error.lineno, f"the JSON is cut or damaged: {error.msg}.") from None
        except (RecursionError, ValueError):
            raise table.error(line, "the JSON nests too deeply, or has a huge number.") from None
        if not isinstance(entry, dict):
            raise table.error(line, "a frame or packet must be a JSON object.")
        if not (start[0].startswith('"packets_and') and entry.get("type") == "packet"):
            yield line, entry


def _keyed_entries(table: Table) -> Iterator[_Entry]:
    """Output as key=value: an entry a line, or an entry between [FRAME] and [/FRAME]."""
    wanted = "frame" if re.search(r"pkt_size=|pict_type=", table.text) else "packet"
    block: _Entry | None = None
    for line, text in enumerate(table.lines, 1):
        pairs = dict(re.findall(r"\b(\w{1,40})=([^|,;\s]*)", text))
        if text.strip() == f"[{wanted.upper()}]":
            block = (line, {})
        elif block and text.strip() == f"[/{wanted.upper()}]":
            yield block
            block = None
        elif block:
            block[1].update(pairs)
        elif len(pairs) > 1 and not re.match(rf"(?!{wanted})\w+[|,]", text):
            yield line, pairs
    if block:
        raise table.error(block[0], f"the {wanted} that starts here is cut short.")


def _from_entries(table: Table, entries: Iterable[_Entry]) -> Listing:
    streams: dict[str, list[_Entry]] = {}
    for line, entry in entries:
        if key(str(entry.get("media_type", entry.get("codec_type")))) not in _OTHER_MEDIA:
            kept = {name: str(value).strip() for name, value in entry.items() if name in _KEPT}
            streams.setdefault(kept.get("stream_index", ""), []).append((line, kept))
    if not streams:
        raise InputError(f"{table.path} lists no video frames or packets. Use: {_COMMAND}")
    video = max(streams.values(), key=lambda s: (any("pict_type" in e for _, e in s), len(s)))
    notes = ["Of several streams, only the longest video is read."] if len(streams) > 1 else []
    typed = [(line, entry) for line, entry in video if "pict_type" in entry]
    if typed and len(video) - len(typed) > max(2, len(video) / 10):
        notes.append(f"{len(video) - len(typed)} entries have no type, and are left out as sound.")
        video = typed
    lines, found = [line for line, _ in video], {}
    for role, names in _FIELDS.items():
        columns = [table.column(n, [entry.get(n, "") for _, entry in video], lines) for n in names]
        best = min(columns, key=lambda column: sum(map(is_missing, column.cells)))
        if not all(map(is_missing, best.cells)):
            found[role] = best
    if not _MEDIA & video[0][1].keys():
        _refuse_mixed(table, found, len(streams))
    return _listing(table, found, "size" in found and found["size"].name == "size", notes)


def _listing(table: Table, found: dict[str, Column], packets: bool, notes: list[str]) -> Listing:
    if "size" not in found:
        raise InputError(f"{table.path} has no picture sizes. List them with: {_COMMAND}")
    listing = Listing(found["size"], order="coding" if packets else "display", notes=notes)
    listing.size.unit = "bytes"
    if time := found.get("time"):
        time.unit = "s"
        known = np.isfinite(time.numbers())
        # The last frames that a decoder lets go of often have no time.
        count = len(known) if known.all() else int(known.argmin())
        if count == len(known):
            listing.time = time
        elif count > 1 and not known[count:].any() and not packets:
            listing.fps = picture_rate(time, time.numbers()[:count], None, False, notes)
        else:
            raise time.error(count, "but a time is needed.")
    else:
        listing.fps = stated_rate(table, r"avg_frame_rate\W{1,5}([1-9]\d{0,9})/(\d{1,9})")
    if "type" in found:
        listing.types = picture_types(found["type"])
    elif flags := found.get("flags"):
        flags.refuse(np.array([not _MARK.fullmatch(c) for c in flags.cells]), "not packet flags.")
        shown = time.numbers() if time else np.zeros(len(flags.cells))
        listing.types = np.where(shown < np.maximum.accumulate(shown), "B", "P")
        listing.types[[cell.startswith("K") for cell in flags.cells]] = "I"
        notes.append(
            "Packets have no types: key ones count as I, reordered ones as B, others as P."
        )
    for role in sorted({"number", "position"} & found.keys()):
        coded = found[role].numbers()
        if np.isfinite(coded).all() and len(np.unique(coded)) == len(coded):
            listing.coded = coded
    return listing
