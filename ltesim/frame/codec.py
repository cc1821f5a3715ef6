"""A frame, and perhaps its allocation, as JSON text: how frames are captured and replayed."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ltesim.errors import InputError
from ltesim.frame.model import Allocation, Frame
from ltesim.radio.link import Link

FORMAT_VERSION = 1


def encode(frame: Frame, allocation: Allocation | None = None, **notes: Any) -> str:
    """Every number survives exactly. `notes` are plain values or arrays to keep beside it."""
    document = {"format": "ltesim-frame", "format_version": FORMAT_VERSION, "notes": notes}
    document["frame"] = content_of(frame)
    if allocation is not None:
        document["allocation"] = {"owner": allocation.owner, "power_w": allocation.power_w}
    return json.dumps(document, default=lambda array: array.tolist(), separators=(",", ":"))


def decode(text: str, place: str) -> tuple[Frame, Allocation | None, dict[str, Any]]:
    """The frame, allocation and notes of `encode`. `place` names the text in errors.

    The allocation is as it was saved, legal or not.
    """
    with decoding(place):
        document = json.loads(text)
        if document["format"] != "ltesim-frame":
            raise KeyError("format")
        if document["format_version"] > FORMAT_VERSION:
            raise InputError("a newer ltesim saved this frame. Upgrade to open it.")
        allocation = None
        if saved := document.get("allocation"):
            allocation = Allocation(np.array(saved["owner"]), np.array(saved["power_w"]))
        return frame_of(document["frame"]), allocation, dict(document["notes"])


def content_of(frame: Frame) -> dict[str, Any]:
    """A frame's fields, as `encode` writes them."""
    content = {field.name: getattr(frame, field.name) for field in fields(frame)}
    return content | {"link": asdict(frame.link), "listening": frame.listening.astype(np.int8)}


def frame_of(content: dict[str, Any]) -> Frame:
    """The frame of such fields. No default stands in for one that is missing."""
    given = {field.name: content[field.name] for field in fields(Frame)}
    # Written out in full, `listening` holds the number of slots to the size of the text.
    if np.ndim(given["listening"]) != 2:
        raise KeyError("listening")
    if type(given["index"]) is not int or not math.isfinite(given["time_s"]):
        raise KeyError("index")
    given["link"] = Link(**{field.name: given["link"][field.name] for field in fields(Link)})
    return Frame(**given)


@contextmanager
def decoding(place: str) -> Iterator[None]:
    """Turn whatever goes wrong in taking a saved frame apart into an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{place} is not a frame saved by ltesim, or is damaged.") from None
