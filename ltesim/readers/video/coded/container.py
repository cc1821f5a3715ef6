"""Video files: which kind a file is, and the packets that FFmpeg finds in it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ltesim.errors import InputError
from ltesim.readers.video.advice import LIST_FRAMES

CODECS = ("h264", "hevc", "vp8", "vp9", "av1", "mpeg2video", "mpeg4")
RAW = ("h264", "hevc", "obu", "mpegvideo", "m4v")
"""Kinds of file that are a bare stream."""

_KINDS = {
    "mov": rb"\0...(?:ftyp|moov|mdat|free|wide|skip|styp|sidx|moof|emsg|prft)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "flv": rb"FLV\x01",
    "ivf": rb"DKIF\0",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66",
    "ogg": rb"OggS\0",
    # Camcorders and Blu-ray put 4 bytes before each packet, and DVB may put 16 after it.
    "mpegts": rb"(?=.{0,187}[\0\xff])(?:(?:G.{187}){3}|(?:....G.{187}){3}|(?:G.{203}){3})",
    "mpeg": rb"\0\0\x01\xba",
    "mpegvideo": rb"\0\0\x01\xb3",
    "m4v": rb"\0\0\x01\xb0",
    "obu": rb"\x12\0\x0a",
    "hevc": rb"\0{2,8}\x01[\x40\x42\x46\x4e]\x01",
    "h264": rb"\0{2,8}\x01[\x01-\x7f]",
}
_JOIN = "cat init.mp4 segment1.m4s segment2.m4s > whole.mp4"
_MOST_BOXES = 100


def kind_of(start: bytes) -> str | None:
    """FFmpeg's name for the kind of file that starts with these bytes."""
    return next((name for name, magic in _KINDS.items() if re.match(magic, start, re.S)), None)


@contextmanager
def translated_errors(path: Path) -> Iterator[None]:
    """Turn the lack of PyAV, and whatever FFmpeg cannot read, into an InputError."""
    try:
        import av
    except ImportError:
        raise InputError(
            f'{path} is a video, and reading one needs PyAV: pip install "ltesim[video]"'
        ) from None
    try:
        yield
    except (av.FFmpegError, UnicodeDecodeError) as error:
        cause = getattr(error, "strerror", None) or "its labels are not text"
        raise InputError(f"{path} is a damaged or unfinished video: {cause}.") from None


def packets(path: Path, kind: str) -> Iterator[tuple[Any, Any]]:
    """The packets of the first video in a known codec, each with the stream.

    FFmpeg gets an open file and is told its kind, so nothing in it can lead to another file or to
    the network.
    """
    import av

    if kind == "mov" and b"moof" in (boxes := _boxes(path)) and b"moov" not in boxes:
        raise InputError(
            f"{path} is a DASH or HLS segment, which cannot be read without its init segment. "
            f"Join them, in order: {_JOIN}"
        )
    # Given as `options`, these would go to the streams too, which crashes PyAV 14.0 on FLV.
    settings: dict[str, Any] = {"container_options": {"protocol_whitelist": "none"}}
    if int(av.__version__.partition(".")[0]) < 19:  # later ones have no such argument
        settings["metadata_errors"] = "replace"
    with path.open("rb") as file, av.open(_Seekable(file), "r", kind, **settings) as media:
        videos = [stream for stream in media.streams.video if stream.codec_context]
        stream = next((s for s in videos if codec_of(s) in CODECS), None)
        if stream is None and videos:
            raise InputError(
                f"{path} holds {codec_of(videos[0])} video, which is not read directly. "
                f"Read a list of its frames: {LIST_FRAMES}"
            )
        if stream is None or (kind in RAW and not stream.codec_context.width):
            raise InputError(f"{path} has no video{', only sound' if media.streams.audio else ''}.")
        for packet in media.demux(stream):
            if packet.size:
                yield stream, packet


def codec_of(stream: Any) -> str:
    """The codec's name. FFmpeg names a stream after its decoder, and AV1 has several."""
    name: str = stream.codec_context.name
    return "av1" if name.endswith(("av1", "dav1d")) else name


def stated_pictures(stream: Any, kind: str) -> int:
    """How many pictures the file says that it has, or 0. AVI and IVF count ticks instead."""
    if stream.frames and kind not in ("avi", "ivf"):
        return int(stream.frames)
    if kind in ("matroska", "flv") and stream.container.duration and stream.average_rate:
        return int(stream.container.duration / 1e6 * stream.average_rate)
    return 0


def lacking_part(path: Path, kind: str) -> str:
    """What to do about a file that has no pictures, if the cause is known."""
    if kind == "mov" and b"mdat" not in _boxes(path):
        return f" If it is an init segment, join the others to it: {_JOIN}"
    return ""


def decoded_order(path: Path, kind: str) -> list[int]:
    """The packets' numbers in the order in which a decoder shows them."""
    import av

    shown = []
    decoder: Any = None
    for number, (stream, packet) in enumerate(packets(path, kind)):
        if decoder is None:
            decoder = av.CodecContext.create(stream.codec_context.name, "r")
            decoder.extradata = stream.codec_context.extradata
            decoder.options = {"skip_loop_filter": "all", "flags2": "+showall"}
        packet.pts = number
        try:
            shown += [frame.pts for frame in decoder.decode(packet)]
        except av.InvalidDataError:
            return []
    shown += [frame.pts for frame in decoder.decode(None)] if decoder else []
    return [number for number in shown if number is not None]


def _boxes(path: Path) -> set[bytes]:
    """The names of the first top-level boxes of an MP4 file."""
    names = set()
    with path.open("rb") as file:
        for _ in range(_MOST_BOXES):
            head = file.read(8)
            names.add(head[4:])
            if (size := int.from_bytes(head[:4])) < 8:
                break
            file.seek(size - 8, 1)
    return names


class _Seekable:
    """A file that answers a seek to an impossible place as FFmpeg expects, and has no name."""

    def __init__(self, file: Any) -> None:
        self._file, self.read, self.tell = file, file.read, file.tell

    def seek(self, offset: int, whence: int) -> int:
        try:
            return int(self._file.seek(offset, whence))
        except (OSError, ValueError, OverflowError):
            return -1
