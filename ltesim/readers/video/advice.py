"""Files that are given as a video but are something else, and what to do with each."""

import re
from pathlib import Path

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.text.header import Header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import SECONDS, key
from ltesim.readers.video.listing import Doubt, Listing

_PROBE = "ffprobe -select_streams v:0 -show_entries {} -of json FILE"
LIST_FRAMES = _PROBE.format("frame=best_effort_timestamp_time,pkt_pos,pkt_size,pict_type")
LIST_PACKETS = _PROBE.format("packet=pts_time,dts_time,size,flags")

_AS_PACKETS = 'Packets are for traffic = { kind = "packets", source = ... }.'
_AS_PATH = "A throughput trace is for path = { trace = ... }."
OTHER_KINDS = f"{_AS_PACKETS} {_AS_PATH}"

_ADDRESS = re.compile(
    "(?:wscol)?(?:protocol|proto|destination)|frameprotocols|direction"
    "|(?:ip|ipv6|eth|tcp|udp)?(?:src|dst)(?:ip|addr|address|port)?|(?:source|destination)(?:ip|port)"
)
_THROUGHPUT = re.compile("throughput|goodput|bandwidth|capacity|tput|bytes(?:received|transferred)")
_CAPTURE = (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n")
_FULL_PACKET_BYTES = (1000, 1600)


def refuse_binary(path: Path, start: bytes) -> None:
    if start.startswith(_CAPTURE):
        raise InputError(
            f"{path} is a packet capture, not a video. Export it from Wireshark as CSV. "
            + _AS_PACKETS
        )
    if start.startswith(b"YUV4MPEG2"):
        raise InputError(
            f"{path} is uncompressed video. Encode it first: ffmpeg -i FILE -c:v libx264 clip.mp4"
        )


def refuse_json(table: Table) -> None:
    """Refuse JSON that is not ffprobe's."""
    start = table.text[:5000]
    if not re.match(r'\s*(?:\[\s*)?\{\s*"', start):
        return
    what = f"is JSON, but lists no video frames or packets. Use: {LIST_FRAMES}"
    if "segment_sizes" in start:
        what = 'lists segments, not pictures. Use it as traffic = { kind = "stream" }.'
    elif _THROUGHPUT.search(key(start)):
        what = f"is a throughput trace, not a video. {_AS_PATH}"
    raise InputError(f"{table.path} {what}")


def by_header(header: Header) -> Doubt | None:
    """What a table without picture types seems to be, from the names of its columns."""
    keys = [key(name) for name in header.names]
    if addresses := sum(bool(_ADDRESS.fullmatch(name)) for name in keys):
        what = "names addresses or protocols, so it seems to list packets, not pictures."
        return Doubt(f"{what} {_AS_PACKETS}", strong=addresses > 1)
    if any(_THROUGHPUT.search(name) or re.fullmatch("(?:rate)?[km]?bps", name) for name in keys):
        return Doubt(f"looks like a throughput trace, not a video. {_AS_PATH}")
    return None


def by_rows(format: str, listing: Listing) -> Doubt | None:
    """What rows without picture types seem to be, from their sizes and times."""
    if listing.types is not None or format not in ("table", "time-size", "sizes"):
        return None
    sizes = listing.size.complete(whole=True)
    if format == "sizes" and (np.diff(sizes) >= 0).all() and len(np.unique(sizes)) > 2:
        what = "has numbers that never fall, like the delivery times of a Mahimahi trace."
        return Doubt(f"{what} {_AS_PATH}", strong=len(sizes) > 12)
    bare, largest = format == "time-size", sizes.max()
    full = _FULL_PACKET_BYTES[0] <= largest <= _FULL_PACKET_BYTES[1]
    if full and max(2, len(sizes) / 5) < np.sum(sizes == largest) < len(sizes):
        what = f"has many rows of {largest:,.0f} bytes and none larger, like a list of packets."
        return Doubt(f"{what} {_AS_PACKETS}", strong=bare)
    if listing.time and len(sizes) > 5:
        steps = np.diff(np.sort(np.clip(listing.time.complete(), -1e30, 1e30)))
        close = steps <= max(0.4 * np.percentile(steps, 60), 0.05 * steps.mean())
        if steps.any() and close.mean() > 0.15:
            what = (
                "has times that come in bursts, like packets, or video mixed with sound "
                "(which ffprobe leaves out with -select_streams v:0)."
            )
            return Doubt(f"{what} {_AS_PACKETS}", strong=bare)
        if (step_s := np.median(steps) * SECONDS.get(listing.time.unit or "", 0)) >= 0.5:
            return Doubt(f"has rows {step_s:g} s apart, like a throughput trace. {_AS_PATH}")
    return None
