"""H.264 video itself, through PyAV.

Types come from slice headers, so even a long film is read without being decoded. Only a stream
that has B pictures and no presentation times is decoded, to learn its display order.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ltesim import limits
from ltesim.errors import InputError
from ltesim.readers.text.values import Column
from ltesim.readers.video.listing import Listing
from ltesim.traffic.video import MAX_FPS, MIN_FPS

_CONTAINERS = {
    "mov": rb"\0...(?:ftyp|moov|mdat|free|wide|skip|styp)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "flv": rb"FLV\x01",
    "mpegts": rb"(?=.{0,187}[\0\xff])(?:G.{187}){3}",
    "h264": rb"\0{2,8}\x01[\x01-\x7f]",
}
_SLICE_TYPES = "PBIPI"  # H.264 Table 7-6: P, B, I, SP, SI
_SLICE_UNITS = (1, 2, 5)  # Table 7-1: a slice, its partition A, an IDR slice


def container(start: bytes) -> str | None:
    """FFmpeg's name for the kind of file that starts with these bytes."""
    return next((n for n, magic in _CONTAINERS.items() if re.match(magic, start, re.S)), None)


def read(path: Path, kind: str) -> Listing:
    try:
        import av
    except ImportError:
        raise InputError(
            f'{path} is a video, and reading one needs PyAV: pip install "ltesim[video]"'
        ) from None
    try:
        pictures, notes = [], []
        for stream, packet in _packets(path, kind):
            if found := _first_slice(bytes(packet), stream.codec_context.extradata):
                time = "" if packet.pts is None else repr(float(packet.pts * packet.time_base))
                pictures.append((str(packet.size), time, *found))
            if len(pictures) > limits.PICTURES:
                raise InputError(f"{path} has more than the limit of {limits.PICTURES:,} pictures.")
            promised = stream.frames
            rate = stream.codec_context.framerate if kind == "h264" else stream.average_rate
        if not pictures:
            raise InputError(f"{path} has no H.264 pictures.")
        if len(pictures) < promised:
            notes.append(f"The file is cut short: it has {len(pictures)} of {promised} pictures.")
        sizes, times, types, reference = zip(*pictures, strict=True)
        numbers = range(1, len(sizes) + 1)
        size = Column(path, "the size", sizes, numbers, "bytes", ".")
        listing = Listing(size, np.array(types), "coding", notes=notes)
        listing.reference = np.array(reference)
        if kind not in ("h264", "avi") and all(times):
            listing.time = Column(path, "the time", times, numbers, "s", ".")
            return listing
        listing.fps = float(rate) if rate and MIN_FPS <= rate <= MAX_FPS else None
        if "B" in types:
            shown = _decoded_order(path, kind)
            if sorted(shown) == list(range(len(sizes))):
                listing.shown = np.argsort(shown).astype(np.float64)
            else:
                notes.append("Some pictures do not decode, so the display order is inferred.")
        return listing
    except (av.FFmpegError, UnicodeDecodeError) as error:
        cause = getattr(error, "strerror", None) or "its labels are not text"
        raise InputError(f"{path} is a damaged or unfinished video: {cause}.") from None


def _packets(path: Path, kind: str) -> Iterator[tuple[Any, Any]]:
    """The first H.264 stream's packets, each with the stream.

    FFmpeg gets an open file and is told its kind, so nothing in it can lead to another file or to
    the network.
    """
    import av

    # Given as `options`, these would go to the streams too, which crashes PyAV 14.0 on FLV.
    settings: dict[str, Any] = {"container_options": {"protocol_whitelist": "none"}}
    if int(av.__version__.partition(".")[0]) < 19:  # later ones have no such argument
        settings["metadata_errors"] = "replace"
    with path.open("rb") as file, av.open(_Seekable(file), "r", kind, **settings) as media:
        videos = [stream for stream in media.streams.video if stream.codec_context]
        stream = next((s for s in videos if s.codec_context.name == "h264"), None)
        if stream is None or (kind == "h264" and not stream.codec_context.width):
            holds = f"{videos[0].codec_context.name} video" if videos and not stream else "nothing"
            raise InputError(
                f"{path} has no H.264 video; {holds} was found in its place. "
                "For another codec, read the output of ffprobe -show_frames -of json."
            )
        for packet in media.demux(stream):
            if packet.size:
                yield stream, packet


class _Seekable:
    """A file that answers a seek to an impossible place as FFmpeg expects, and has no name."""

    def __init__(self, file: Any) -> None:
        self._file, self.read, self.tell = file, file.read, file.tell

    def seek(self, offset: int, whence: int) -> int:
        try:
            return int(self._file.seek(offset, whence))
        except (OSError, ValueError, OverflowError):
            return -1


def _decoded_order(path: Path, kind: str) -> list[int]:
    """The packets' numbers in the order in which a decoder shows them."""
    import av

    shown, decoder = [], None
    for number, (stream, packet) in enumerate(_packets(path, kind)):
        if decoder is None:
            decoder = av.CodecContext.create("h264", "r")
            decoder.extradata = stream.codec_context.extradata
            decoder.options = {"skip_loop_filter": "all", "flags2": "+showall"}
        packet.pts = number
        try:
            shown += [frame.pts for frame in decoder.decode(packet)]
        except av.InvalidDataError:
            return []
    shown += [frame.pts for frame in decoder.decode(None)] if decoder else []
    return [number for number in shown if number is not None]


def _first_slice(data: bytes, setup: bytes | None) -> tuple[str, bool] | None:
    """A packet's picture type, and whether it is a reference (H.264 7.3.1 and 7.3.3)."""
    for start in _units(data, setup):
        if start + 1 < len(data) and data[start] & 0x1F in _SLICE_UNITS:
            bits = "".join(f"{byte:08b}" for byte in data[start + 1 : start + 9])
            for _ in ("first_mb_in_slice", "slice_type"):  # two Exp-Golomb codes
                length = 2 * (len(bits) - len(bits.lstrip("0"))) + 1
                value, bits = int("0" + bits[:length], 2) - 1, bits[length:]
            return _SLICE_TYPES[value % 5], data[start] & 0x60 != 0
    return None


def _units(data: bytes, setup: bytes | None) -> Iterator[int]:
    """Where each NAL unit starts: after a length in MP4 and Matroska, else after a start code."""
    if not (setup and len(setup) > 4 and setup[0] == 1):
        yield from (match.end() for match in re.finditer(b"\0\0\1", data))
        return
    width, at = (setup[4] & 3) + 1, 0
    while at + width < len(data):
        yield at + width
        at += width + int.from_bytes(data[at : at + width])
