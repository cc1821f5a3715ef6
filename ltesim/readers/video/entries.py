"""The frames or packets of ffprobe's output, in each of its forms that names the fields."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ltesim.readers.text.table import Table

Entry = tuple[int, dict[str, Any]]
"""The line on which a frame or packet starts, and its fields."""

JSON = re.compile(
    r'\A(?:```\w*)?\s*\{\s*"(?:frames|packets|streams|format|programs)|\A\s*\{\s*\}'
    r'|"(?:packets_and_)?(?:frames|packets)"\s*:\s*\['
)
_KEYED = re.compile(
    r"\b(?:pkt_size|pict_type|media_type)=|^\[PACKET\]|^packet[|,]\w+=|<ffprobe|packets\.packet\.\d"
    r"|^(?:size=\d+|flags=[K_]+)\s*$|\b[pd]ts_time=",
    re.M,
)
_PAIR = re.compile(r'\b(\w{1,40})="?([^|,;\s"]*)')
_OWN_LINE = re.compile(r"\s*(?:(?:\w+\.)?(\w+)\.(\d+)\.)?(\w{1,40})=\"?([^\"]*)\"?\s*")
_ONCE = {"media_type", "codec_type", "stream_index", "pts_time", "dts_time", "size", "flags"}
_ONCE |= {"pkt_pos", "pkt_size", "pict_type", "pkt_pts_time", "best_effort_timestamp_time"}
_AFTER_ENTRIES = re.compile(r"index=|filename=|\[?(?:streams|format|programs)[.\]]")


def is_keyed(table: Table) -> bool:
    return bool(_KEYED.search(table.text[:10_000]))


def of_json(table: Table) -> Iterator[Entry]:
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


def of_keyed(table: Table) -> Iterator[Entry]:
    """Output as key=value, in the default, compact, flat, INI or XML form."""
    wanted = "frame" if re.search(r"pkt_size=|pict_type=", table.text) else "packet"
    if f"[{wanted.upper()}]" in table.text:
        return _blocks(table, wanted)
    if "<ffprobe" in table.text[:10_000]:
        if "</ffprobe" not in table.text[-10_000:]:
            raise table.error(len(table.lines), "the XML is cut short.")
        return _rows(table, rf"\s*<{wanted}\s")
    start = [text for text in table.lines[:200] if "=" in text]
    if 2 * sum(text.count("=") > 1 for text in start) > len(start):
        return _rows(table, rf"(?!(?!{wanted})\w+[|,])")
    return _unwrapped(table, wanted)


def _rows(table: Table, start: str) -> Iterator[Entry]:
    """An entry a line."""
    starts = re.compile(start).match
    for line, text in enumerate(table.lines, 1):
        if starts(text) and len(pairs := dict(_PAIR.findall(text))) > 1:
            yield line, pairs


def _blocks(table: Table, wanted: str) -> Iterator[Entry]:
    """An entry between [FRAME] and [/FRAME]."""
    block: Entry | None = None
    for line, text in enumerate(table.lines, 1):
        if text.strip() == f"[{wanted.upper()}]":
            block = (line, {})
        elif block and text.strip() == f"[/{wanted.upper()}]":
            yield block
            block = None
        elif block:
            block[1].update(_PAIR.findall(text))
    if block:
        raise table.error(block[0], f"the {wanted} that starts here is cut short.")


def _unwrapped(table: Table, wanted: str) -> Iterator[Entry]:
    """A field a line. An entry ends where its number changes, or a field comes a second time."""
    entry: Entry = (0, {})
    number = None
    for line, text in enumerate(table.lines, 1):
        if entry[1] and _AFTER_ENTRIES.match(text):
            break
        if not (pair := _OWN_LINE.fullmatch(text[:1000])) or pair[1] not in (None, wanted):
            continue
        if not entry[1] or pair[2] != number or (pair[3] in _ONCE and pair[3] in entry[1]):
            if entry[1]:
                yield entry
            entry, number = (line, {}), pair[2]
        entry[1][pair[3]] = pair[4]
    if entry[1]:
        yield entry
