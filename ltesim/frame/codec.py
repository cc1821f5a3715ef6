"""A frame, and perhaps its allocation, as JSON text: how frames are captured and replayed."""

import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ltesim.errors import InputError
from ltesim.frame.model import Allocation, Frame
from ltesim.radio.link import Link

FORMAT_VERSION = 1


def encode(frame: Frame, allocation: Allocation | None = None, **notes: Any) -> str:
    """Every number survives exactly. `notes` are plain values to keep beside the frame."""
    content = {field.name: getattr(frame, field.name) for field in fields(frame)}
    content.update(link=asdict(frame.link), listening=frame.listening.astype(np.int8))
    document = {"format": "ltesim-frame", "format_version": FORMAT_VERSION, "notes": notes}
    document["frame"] = content
    if allocation is not None:
        document["allocation"] = vars(allocation)
    return json.dumps(document, default=lambda array: array.tolist(), separators=(",", ":"))


def decode(text: str, place: str) -> tuple[Frame, Allocation | None, dict[str, Any]]:
    """The frame, allocation and notes of `encode`. `place` names the text in errors."""
    try:
        document = json.loads(text)
        if document["format"] != "ltesim-frame":
            raise KeyError("format")
        if document["format_version"] > FORMAT_VERSION:
            raise InputError("a newer ltesim saved this frame. Upgrade to open it.")
        frame = Frame(**{**document["frame"], "link": Link(**document["frame"]["link"])})
        allocation = None
        if saved := document.get("allocation"):
            allocation = Allocation(np.array(saved["owner"]), np.array(saved["power_w"]))
        return frame, allocation, dict(document["notes"])
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{place} is not a frame saved by ltesim, or is damaged.") from None
