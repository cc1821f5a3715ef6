"""DASH manifests (ISO/IEC 23009-1) of one period, whose segments are files on this computer."""

import math
import re
import struct
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.movie.ladder import MOST_SEGMENTS, Ladder, Level
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import quoted

_LENGTH = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,9})D)?(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}\.?\d*)S)?)?"
)
_PLACEHOLDER = re.compile(r"\$(\w*)(?:%0(\d{1,2})d)?\$")


def read(table: Table) -> Ladder:
    root = _parse(table)
    periods = root.findall("{*}Period")
    if root.tag.rpartition("}")[2] != "MPD" or not periods:
        raise InputError(f"{table.path} is XML, but not a DASH manifest with a Period.")
    if len(periods) > 1 or root.get("type") == "dynamic":
        raise InputError(f"{table.path} is live or has several periods. One static period is read.")
    ladder = Ladder()
    everything = [
        _Representation(table.path, [root, periods[0], group, one], ladder)
        for group in periods[0].iterfind("{*}AdaptationSet")
        if group.find("{*}EssentialProperty[@schemeIdUri='http://dashif.org/guidelines/trickmode']")
        is None
        for one in group.iterfind("{*}Representation")
    ]
    videos = [one for one in everything if one.content == "video"]
    ladder.levels = [one.level() for one in videos if one.codec == videos[0].codec]
    if len(ladder.levels) < len(videos):
        ladder.notes.append("Only the levels in the first one's codec are taken.")
    if any(one.content == "audio" for one in everything):
        ladder.notes.append("The separate audio is left out.")
    return ladder


def _parse(table: Table) -> Element:
    if "<!ENTITY" in table.text:
        raise InputError(f"{table.path} defines XML entities, which a manifest does not.")
    text = table.text.lstrip()
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        line = error.position[0] + table.text.count("\n") - text.count("\n")
        raise table.error(line, f"this is not valid XML: {error.msg.partition(':')[0]}.") from None


class _Representation:
    """`chain` runs from the manifest's root down to it. Each link inherits from those above."""

    def __init__(self, path: Path, chain: list[Element], ladder: Ladder) -> None:
        self.path, self.chain, self.ladder = path, chain, ladder
        self.own = chain[2].attrib | chain[3].attrib
        kind = self.own.get("contentType") or self.own.get("mimeType", "")
        self.content = kind.partition("/")[0] or ("video" if "width" in self.own else "")
        self.codec = self.own.get("codecs", "")[:3]
        self.base = ""
        for link in chain:
            self.base = self._address((link.findtext("{*}BaseURL") or "").strip())

    def level(self) -> Level:
        if template := self._inherited("SegmentTemplate"):
            starts, durations_s = self._timeline("SegmentTemplate", None)
            first = self._whole(template, "startNumber", 1)
            names = [self._fill(template, first + k, start) for k, start in enumerate(starts)]
            if len(set(names)) < len(names):
                raise self._error("has a template without $Number$ or $Time$.")
            bits = [self.ladder.bits_in(self.path, self._address(name)) for name in names]
        elif listed := self._below("SegmentList/{*}SegmentURL"):
            durations_s = self._timeline("SegmentList", len(listed))[1]
            if len(durations_s) != len(listed):
                raise self._error(f"lists {len(listed)} segments and {len(durations_s)} times.")
            bits = [self._listed_bits(one.attrib) for one in listed]
        elif "indexRange" in (single := self._inherited("SegmentBase")):
            bits, durations_s = self._indexed(self._span(single["indexRange"]))
        else:
            raise self._error("has no SegmentTemplate, SegmentList or indexed SegmentBase.")
        kbps = self._whole(self.own, "bandwidth") / 1000
        return Level(kbps, np.array(bits, float), np.array(durations_s))

    def _timeline(self, tag: str, count: int | None) -> tuple[list[int], list[float]]:
        """Each segment's start in the manifest's ticks, and its duration in seconds."""
        given = self._inherited(tag)
        scale = self._whole(given, "timescale", 1) or 1
        time = offset = self._whole(given, "presentationTimeOffset", 0)
        starts: list[int] = []
        ticks: list[float] = []
        runs = [run.attrib for run in self._below(tag + "/{*}SegmentTimeline/{*}S")]
        for run, later in zip(runs or [{}], [*runs[1:], {}], strict=True):
            time = self._whole(run, "t", time)
            step = self._whole(run, "d") if runs else self._whole(given, "duration")
            end: float
            if runs and run.get("r") != "-1":
                end = time + step * (self._whole(run, "r", 0) + 1)
            elif "t" in later:
                end = self._whole(later, "t")
            else:
                end = offset + self._period_s() * scale
            if not step or len(starts) + (end - time) / step > MOST_SEGMENTS:
                raise self._error(f"has segments of no length, or over {MOST_SEGMENTS:,} of them.")
            many = math.ceil((end - time) / step - 1e-3) if runs or count is None else count
            for _ in range(many):
                starts.append(time)
                ticks.append(min(step, end - time) if end > time else step)
                time += step
        return starts, [tick / scale for tick in ticks]

    def _indexed(self, span: tuple[int, int]) -> tuple[list[int], list[float]]:
        """The bits and durations in a file's segment index: the sidx box of ISO/IEC 14496-12."""
        media = self.ladder.locate(self.path, self.base)
        try:
            with media.open("rb") as file:
                file.seek(span[0])
                box = file.read(min(span[1], 2**20))
            at = box.index(b"sidx") + 4
            version, scale = struct.unpack_from(">B7xI", box, at)
            at += 30 if version else 22
            (count,) = struct.unpack_from(">H", box, at)
            entries = [struct.unpack_from(">II", box, at + 2 + 12 * k) for k in range(count)]
        except OSError as error:
            raise InputError(f"{media}: {error.strerror}.") from None
        except (ValueError, struct.error):
            raise self._error(f"has no whole segment index at its indexRange of {media}.") from None
        if not scale or any(size >> 31 for size, _ in entries):
            raise self._error("has a nested or damaged segment index, which is not read.")
        return [8 * size for size, _ in entries], [ticks / scale for _, ticks in entries]

    def _listed_bits(self, entry: dict[str, str]) -> int:
        span = self._span(entry["mediaRange"]) if "mediaRange" in entry else None
        return self.ladder.bits_in(self.path, self._address(entry.get("media", "")), span)

    def _fill(self, template: dict[str, str], number: int, time: int) -> str:
        values = {
            "": "$",
            "RepresentationID": self.own.get("id", ""),
            "Bandwidth": self.own.get("bandwidth", ""),
            "Number": str(number),
            "Time": str(time),
        }
        return _PLACEHOLDER.sub(
            lambda found: values.get(found[1], found[0]).zfill(int(found[2] or 0)),
            template.get("media", ""),
        )

    def _period_s(self) -> float:
        text = self.chain[1].get("duration") or self.chain[0].get("mediaPresentationDuration", "")
        if not (length := _LENGTH.fullmatch(text.strip())):
            raise self._error("needs the manifest's mediaPresentationDuration, such as PT1M30S.")
        days, hours, minutes, seconds = (float(part or 0) for part in length.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds

    def _address(self, name: str) -> str:
        if "://" in name or name.startswith("/"):
            return name
        return self.base[: self.base.rfind("/") + 1] + name if name else self.base

    def _inherited(self, tag: str) -> dict[str, str]:
        found = [one for link in self.chain for one in link.findall("{*}" + tag)]
        return {name: value for one in found for name, value in one.attrib.items()}

    def _below(self, path: str) -> list[Element]:
        """The elements at a path from the lowest link that has any."""
        return next(filter(None, (link.findall("{*}" + path) for link in self.chain[::-1])), [])

    def _whole(self, attributes: dict[str, str], name: str, default: int | None = None) -> int:
        text = attributes.get(name, str(default))
        if not re.fullmatch(r" *[0-9]{1,20} *", text):
            shown = f", not {quoted(text)}" if name in attributes else ""
            raise self._error(f"needs a whole number as its {name}{shown}.")
        return int(text)

    def _span(self, text: str) -> tuple[int, int]:
        ends = re.fullmatch(r"([0-9]{1,15})-([0-9]{1,15})", text)
        if not ends or int(ends[2]) < int(ends[1]):
            raise self._error(f"has the range {quoted(text)}, which should be such as 0-999.")
        return int(ends[1]), int(ends[2]) - int(ends[1]) + 1

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: representation {quoted(self.own.get('id', ''))} {problem}")
