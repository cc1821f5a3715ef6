"""A frame, and perhaps its allocation, as JSON text: how frames are captured and replayed."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ltesim.errors import InputError
from ltesim.frame.model import Allocation, Frame, context_of
from ltesim.radio.link import Link

FORMAT_VERSION = 2
_PLAIN = [field.name for field in fields(Frame) if field.name != "_context"]


def encode(frame: Frame, allocation: Allocation | None = None, **notes: Any) -> str:
    """Every number survives exactly. `notes` are plain values or arrays to keep beside it."""
    document = {"format": "ltesim-frame", "format_version": FORMAT_VERSION, "notes": notes}
    document["frame"] = content_of(frame)
    if allocation is not None:
        document["allocation"] = {
            field.name: getattr(allocation, field.name) for field in fields(Allocation)
        }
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
            given = {name: np.array(part) for name, part in saved.items() if part is not None}
            allocation = Allocation(**given)
        return frame_of(document["frame"]), allocation, dict(document["notes"])


def content_of(frame: Frame) -> dict[str, Any]:
    """A frame's fields, as `encode` writes them."""
    content = {name: getattr(frame, name) for name in _PLAIN}
    context = context_of(frame)._asdict()
    if not (context["resend_owner"] >= 0).any():
        del context["resend_owner"], context["resend_w"]
    content["context"] = {name: _strict(part) for name, part in context.items()}
    return content | {"link": asdict(frame.link), "listening": frame.listening.astype(np.int8)}


def frame_of(content: dict[str, Any]) -> Frame:
    """The frame of such fields. Only the `context`, which version 1 lacks, may be missing."""
    given = {name: content[name] for name in _PLAIN}
    # Written out in full, `listening` holds the number of slots to the size of the text.
    if np.ndim(given["listening"]) != 2:
        raise KeyError("listening")
    if type(given["index"]) is not int or not math.isfinite(given["time_s"]):
        raise KeyError("index")
    given["link"] = Link(**{field.name: given["link"][field.name] for field in fields(Link)})
    return Frame(**given, **content.get("context", {}))


def _strict(part: Any) -> Any:
    """Part of a context as strict JSON holds it: records by column, and inf and NaN as text."""
    if isinstance(part, np.ndarray) and part.dtype.names:
        return {name: _strict(part[name]) for name in part.dtype.names}
    if isinstance(part, np.ndarray | tuple | list):
        return [_strict(item) for item in (part.tolist() if isinstance(part, np.ndarray) else part)]
    return str(part) if isinstance(part, float) and not math.isfinite(part) else part


@contextmanager
def decoding(place: str) -> Iterator[None]:
    """Turn whatever goes wrong in taking a saved frame apart into an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{place} is not a frame saved by ltesim, or is damaged.") from None
