"""ffprobe's lists of frames or packets. Frames are in display order, packets in coding order."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.text.table import Row, Table
from ltesim.readers.text.values import Column, is_missing, is_number, key
from ltesim.readers.video import entries
from ltesim.readers.video.advice import LIST_FRAMES, LIST_PACKETS
from ltesim.readers.video.encoders import stated_rate
from ltesim.readers.video.listing import Listing, picture_types
from ltesim.readers.video.rate import picture_rate
from ltesim.readers.video.traces import falls_often

_MARK = re.compile(r"[IPBS?]|S[IP]|BI|[K_][D_][C_]?")
_SECTIONS = {"frame", "packet"}
_OTHER_MEDIA = {"audio", "subtitle", "data", "attachment"}
_FIELDS = {
    "size": ("pkt_size", "size"),
    "type": ("pict_type",),
    "flags": ("flags",),
    "time": ("best_effort_timestamp_time", "pts_time", "pkt_pts_time", "pkt_dts_time", "dts_time"),
    "pts": ("pts_time",),
    "position": ("pkt_pos",),
    "number": ("coded_picture_number",),
}
_MEDIA = {"media_type", "codec_type"}
_KEPT = {"stream_index", *_MEDIA, *(name for names in _FIELDS.values() for name in names)}


def read_json(table: Table) -> Listing:
    return _from_entries(table, entries.of_json(table))


def is_csv(table: Table) -> bool:
    if entries.is_keyed(table):
        return True
    starts = [row.cells[0] for row in table.head if any(map(is_number, row.cells))]
    return 2 * sum(start in _SECTIONS | _OTHER_MEDIA | {"video"} for start in starts) > len(starts)


def is_bare_csv(table: Table) -> bool:
    """Whether it is CSV without section names: numbers, then a picture type or packet flags."""
    marked = sum(
        (_mark_place(row) or 0) > 0 and (is_number(row.cells[0]) or row.cells[0] == "N/A")
        for row in table.head
    )
    return table.separator == "," and 4 * marked > len(table.head)


def read_csv(table: Table) -> Listing:
    """CSV has no header and its own order of fields, so each is known by how its values behave."""
    if entries.is_keyed(table):
        return _from_entries(table, entries.of_keyed(table))
    notes: list[str] = []
    rows = _video_rows(table, notes)
    mark = Counter(map(_mark_place, rows)).most_common(1)[0][0]
    width = mark or Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    places = {f"cell {place + 1}": place for place in range(min(width + 2, 42))}
    columns = list(table.columns(rows, places).values())
    found = _numeric_roles(columns[: min(width, 40)])
    if mark is not None and "size" in found:
        # ffprobe puts a frame's position just before its size, and its number just after its type.
        before = columns.index(found["size"]) - 1
        for role, place in (("position", before), ("number", mark + 1)):
            if 0 <= place < len(columns) and _is_coding_order(columns[place], columns[mark]):
                found[role] = columns[place]
    if mark is not None:
        marks = table.columns(rows, {"the type": mark})["the type"]
        found["flags" if any("_" in cell for cell in marks.cells[:9]) else "type"] = marks
    packets = "flags" in found or rows[0].cells[0] == "packet"
    if "video" not in rows[0].cells:
        _refuse_mixed(table, found)
    if "size" in found and not _SECTIONS & set(rows[0].cells):
        notes.append(f"The file has no header, so {found['size'].name} is taken as bytes.")
    return _listing(table, found, packets, notes)


def _numeric_roles(columns: list[Column]) -> dict[str, Column]:
    """The size, the first time, and the time that the most rows have."""
    found, times = {}, []
    for column in columns:
        if 4 * sum(map(is_number, column.cells[:99])) <= len(column.cells[:99]):
            continue
        values = column.numbers()
        values = values[np.isfinite(values)]
        if len(np.unique(values)) < (5 if len(values) > 20 else 2):
            continue  # flags, dimensions and durations
        if 2 * np.count_nonzero(values % 1) >= len(values):
            times += [] if falls_often(values) else [column]
        elif falls_often(values) and np.median(values) > 1:
            found["size"] = column
    if times:
        found |= {"pts": times[0], "time": min(times, key=_missing)}
    return found


def _missing(column: Column) -> int:
    return sum(map(is_missing, column.cells))


def _is_coding_order(column: Column, types: Column) -> bool:
    """Whether numbers put each B picture after the I or P picture that is shown next."""
    if not all(cell.isdecimal() for cell in column.cells) or "B" not in types.cells:
        return False
    values, is_b = column.numbers(), np.array(types.cells) == "B"
    ends = is_b[:-1] & ~is_b[1:]
    return not falls_often(values) and bool((values[:-1] > values[1:])[ends].all())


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
        raise InputError(f"{table.path} seems to mix sound with video. Use: {LIST_FRAMES}")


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
        raise InputError(f"{table.path} lists no video frames or packets. Use: {LIST_FRAMES}")
    unmarked = [row for row in rows if _mark_place(row) is None]
    if len(rows) / 10 < len(unmarked) < len(rows) and len(unmarked) > 2:
        notes.append(f"{len(unmarked)} rows have no picture type, and are left out as sound.")
        return [row for row in rows if _mark_place(row) is not None]
    return rows


def _from_entries(table: Table, listed: Iterable[entries.Entry]) -> Listing:
    streams: dict[str, list[entries.Entry]] = {}
    for line, entry in listed:
        if key(str(entry.get("media_type", entry.get("codec_type")))) not in _OTHER_MEDIA:
            kept = {name: str(value).strip() for name, value in entry.items() if name in _KEPT}
            streams.setdefault(kept.get("stream_index", ""), []).append((line, kept))
    if not streams:
        raise InputError(f"{table.path} lists no video frames or packets. Use: {LIST_FRAMES}")
    video = max(streams.values(), key=lambda s: (any("pict_type" in e for _, e in s), len(s)))
    notes = ["Of several streams, only the longest video is read."] if len(streams) > 1 else []
    typed = [(line, entry) for line, entry in video if "pict_type" in entry]
    if typed and len(video) - len(typed) > max(2, len(video) / 10):
        notes.append(f"{len(video) - len(typed)} entries have no type, and are left out as sound.")
        video = typed
    lines, found = [line for line, _ in video], {}
    for role, names in _FIELDS.items():
        columns = [table.column(n, [entry.get(n, "") for _, entry in video], lines) for n in names]
        best = min(columns, key=_missing)
        if not all(map(is_missing, best.cells)):
            found[role] = best
    if not _MEDIA & video[0][1].keys():
        _refuse_mixed(table, found, len(streams))
    return _listing(table, found, "size" in found and found["size"].name == "size", notes)


def _listing(table: Table, found: dict[str, Column], packets: bool, notes: list[str]) -> Listing:
    if "size" not in found or set(found["size"].cells) == {"0"}:
        raise InputError(
            f"{table.path} has no picture sizes. List them with: {LIST_FRAMES}\n"
            f"For AV1, whose frames have no size, list packets: {LIST_PACKETS}"
        )
    listing = Listing(found["size"], order="coding" if packets else "display", notes=notes)
    listing.size.unit = "bytes"
    if time := found.get("time"):
        time.unit = "s"
        if np.isfinite(time.numbers()).all():
            listing.time = time
        else:
            listing.fps = _rate_across_gaps(time, notes)
    else:
        listing.fps = stated_rate(table, r"avg_frame_rate\W{1,5}([1-9]\d{0,9})/(\d{1,9})")
    if "type" in found:
        listing.types = picture_types(found["type"])
    elif flags := found.get("flags"):
        flags.refuse(np.array([not _MARK.fullmatch(c) for c in flags.cells]), "not packet flags.")
        shown = time.numbers() if time else np.zeros(len(flags.cells))
        listing.types = np.where(shown < np.fmax.accumulate(shown), "B", "P")
        if time and (pts := found.get("pts", time)) is not time:
            # MPEG-2 and MPEG-4 show a B picture as soon as it is decoded, and hold the others back.
            at_once = pts.numbers() == shown
            listing.types[at_once & (at_once.mean() < 0.9)] = "B"
        listing.types[[cell.startswith("K") for cell in flags.cells]] = "I"
        notes.append(
            "Packets have no types: key ones count as I, reordered ones as B, others as P."
        )
    for role in sorted({"number", "position"} & found.keys()):
        coded = found[role].numbers()
        if np.isfinite(coded).all() and len(np.unique(coded)) == len(coded):
            listing.coded = coded
    if listing.coded is None and not packets:
        listing.pyramid_advice = "For H.264 and HEVC, list pkt_pos too."
    return listing


def _rate_across_gaps(time: Column, notes: list[str]) -> float:
    """The rate of rising times of which some are missing, as in AVI and MPEG program streams."""
    times = time.numbers()
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or (np.diff(times[rows]) <= 0).any():
        time.refuse(~np.isfinite(times), "but a time is needed. For packets, list dts_time too.")
    filled = np.interp(np.arange(rows[0], rows[-1] + 1), rows, times[rows])
    return picture_rate(time, filled, None, False, notes)
