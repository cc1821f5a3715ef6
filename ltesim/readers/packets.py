"""Packets towards a device: a table of times and sizes, or Wireshark's CSV export."""

import ipaddress
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ltesim.arrays import BoolArray, FloatArray
from ltesim.errors import InputError
from ltesim.readers.series import refuse_doubtful_points, times_s
from ltesim.readers.text.decoding import read_start
from ltesim.readers.text.header import Header, find_header, likeliest_header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import BITS, SECONDS, Column, check_option, is_number, key, quoted
from ltesim.traffic.applications import Capture

_ROLES = {
    "time": ["time", "frametime(?:relative|epoch)?", "(?:timestamp|t|arrival(?:time)?|seconds)"],
    "size": ["(?:packet)?(?:size|length|len)", "framelen", "iplen", "bytes|bits"],
    "source": ["source(?:address|ip)?|(?:ip)?src"],
    "destination": ["destination(?:address|ip)?|(?:ip)?dst"],
    "direction": ["direction|dir"],
}
_DOWN = {"down", "dl", "downlink", "download", "in", "incoming", "inbound", "rx", "received"}
_UP = {"up", "ul", "uplink", "upload", "out", "outgoing", "outbound", "tx", "sent"}
_PCAP = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\x0a\x0d\x0d\x0a\x1c")
_Address = ipaddress.IPv4Address | ipaddress.IPv6Address


def read_packets(
    source: str | os.PathLike[str],
    *,
    address: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    size_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Capture:
    """The downlink of a file. `address` is the device's, where there is a destination column."""
    check_option("time_unit", time_unit, SECONDS)
    check_option("size_unit", size_unit, BITS)
    for role in columns or {}:
        check_option("A role in columns", role, _ROLES)
    header, found = _columns(Path(source), columns or {})
    notes = [f"Line {header.cut_line} is cut short, and left out."] if header.cut_line else []
    time, size = found["time"], found["size"]
    refuse_doubtful_points(header.table, [time])
    wireshark = "destination" in found and key(size.name) in ("length", "framelen", "iplen")
    sizes = size.complete(whole=True)
    size.refuse((sizes < 0) | (sizes > 1e11), "which is no possible size.")
    if (size_unit := size_unit or size.unit or ("bytes" if wireshark else None)) not in BITS:
        raise header.error(f"{size.name} could be in bytes or bits. Set size_unit.")
    if wireshark and not (time_unit or time.unit or _counts_days(time)):
        time_unit = "s"
    times = times_s(time, time_unit, notes)
    steps = np.diff(times)
    if wireshark and min(np.sum(steps < 0), np.sum(steps > 0)) > max(1, len(steps) / 5):
        raise header.error(
            f"{time.name} rises and falls, as times since the previous packet do. Export the "
            "packets in order, with the time since the capture began."
        )
    wanted = [address] if isinstance(address, str) else address
    down = _downlink(header, found, wanted, sizes, notes) & (sizes > 0)
    if not down.any():
        raise InputError(f"{header.table.path} has no packet towards the device.")
    order = np.argsort(times[down], kind="stable")
    bits = (sizes[down][order] * BITS[size_unit]).astype(np.int64)
    return Capture(times[down][order], bits, tuple(notes))


def _columns(path: Path, named: Mapping[str, str]) -> tuple[Header, dict[str, Column]]:
    if read_start(path, 2**62).startswith(_PCAP):
        raise InputError(
            f"{path} is a raw capture. In Wireshark, use File, Export Packet Dissections, As CSV."
        )
    table = Table(path)
    header = find_header(table, _ROLES, named) or likeliest_header(table)
    places = header.places(_ROLES, named)
    for role in ("time", "size"):
        if role not in places:
            raise header.lacks(f"{role}s", role)
    return header, header.columns(_ROLES, places)


def _counts_days(time: Column) -> bool:
    """Whether it may hold dates that a spreadsheet has turned into numbers."""
    return is_number(time.cells[0]) and 36_526 <= time.complete().min() < 55_000


def _downlink(
    header: Header,
    found: dict[str, Column],
    addresses: Sequence[str] | None,
    sizes: FloatArray,
    notes: list[str],
) -> BoolArray:
    if "direction" in found and not addresses:
        ways = [key(cell) for cell in found["direction"].cells]
        unknown = np.array([way not in _DOWN and way not in _UP for way in ways])
        found["direction"].refuse(unknown, "but down or up is needed.")
        return np.array([way in _DOWN for way in ways])
    if "destination" not in found:
        if addresses or "source" in found:
            raise header.lacks("destinations", "destination")
        return np.ones(len(sizes), bool)
    spelled = {cell: _parse(cell) for cell in set(found["destination"].cells)}
    targets = [spelled[cell] for cell in found["destination"].cells]
    if addresses:
        own = {_parse(address) for address in addresses}
        if absent := own - set(targets):
            raise header.error(f"no packet goes to {min(map(str, absent))}. {_busiest(targets)}")
    else:
        own = _guess(header, found, targets, sizes)
    down = np.array([target in own for target in targets])
    if not addresses:
        notes.append(
            f"The device is taken to be {' and '.join(sorted(map(str, own)))}, which gets "
            f"{down.sum():,} of {len(down):,} packets. Set address if it is not."
        )
    return down


def _guess(
    header: Header, found: dict[str, Column], targets: list[_Address | str], sizes: FloatArray
) -> set[_Address | str]:
    """For IPv4 and for IPv6, the address at one end of nearly all packets.

    Between two such, it is the one that is not public, or else the one that gets more bytes.
    """
    cells = found["source"].cells if "source" in found else [""] * len(targets)
    spelled = {cell: _parse(cell) for cell in set(cells)}
    seen: dict[int, Counter[_Address]] = {4: Counter(), 6: Counter()}
    totals: Counter[int] = Counter()
    gets: Counter[_Address | str] = Counter()
    for (cell, target, size), count in Counter(zip(cells, targets, sizes, strict=True)).items():
        ends = [end for end in {spelled[cell], target} if not isinstance(end, str)]
        if ends and not _is_chatter(target):
            seen[ends[0].version].update(dict.fromkeys(ends, count))
            totals[ends[0].version] += count
            gets[target] += int(size) * count
    own: set[_Address | str] = set()
    for version in totals:
        usual = [end for end, count in seen[version].items() if count >= 0.9 * totals[version]]
        if not usual:
            own.clear()
            break
        best = max(seen[version][end] for end in usual)
        usual = [end for end in usual if seen[version][end] == best]
        own.add(max(usual, key=lambda end: (not end.is_global, gets[end], str(end))))
    if not own or 2 * totals.total() < len(targets):
        raise header.error(f"no address is plainly the device's. Set address. {_busiest(targets)}")
    return own


def _is_chatter(target: _Address | str) -> bool:
    """Whether a packet stays on the local network."""
    if isinstance(target, str):
        return False
    return target.is_multicast or target.is_link_local or str(target).endswith(".255")


def _parse(cell: str) -> _Address | str:
    with suppress(ValueError):
        return ipaddress.ip_address(cell.strip())
    return cell.strip().casefold()


def _busiest(targets: list[_Address | str]) -> str:
    names = [quoted(str(target)) for target, _ in Counter(targets).most_common(3)]
    return f"The most packets go to {', '.join(names)}."
