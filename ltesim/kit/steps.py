"""What a scheduler is given in turn, what of that a run may leave out, and how answers differ."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ltesim.frame.model import Allocation, Frame
from ltesim.schedulers.base import Feedback

_CARRIED = ("delivered_bits", "dropped_bits")
"""The feedback that counts from the feedback before."""


class Step(NamedTuple):
    frame: Frame
    feedback: Feedback | None = None


def as_skipped(steps: Sequence[Step]) -> dict[int, Step]:
    """The steps that a scheduler gets if it `skips_empty_frames`, by their place among all."""
    shown: dict[int, Step] = {}
    unheard: list[Feedback] = []
    for i, step in enumerate(steps):
        frame, feedback = step
        servable = (frame.demand_bits > 0) & frame.listening.any(axis=1)
        unheard += [feedback] if feedback else []
        if not servable.any():
            continue
        if not servable.all() or len(unheard) > 1:
            frame = replace(frame, gain=frame.gain * servable[:, None])
            news = {name: np.sum([getattr(f, name) for f in unheard], axis=0) for name in _CARRIED}
            step = Step(frame, feedback and replace(feedback, frame=frame, **news))
        shown[i], unheard = step, []
    return shown


def first_difference(one: Allocation, other: Allocation) -> str | None:
    """Of two legal answers to one frame."""
    if len(blocks := np.argwhere((one.owner != other.owner) | (one.power_w != other.power_w))):
        s, c = blocks[0]
        told = [f"owner {a.owner[s, c]} at {a.power_w[s, c]} W" for a in (one, other)]
        return f"slot {s}, subchannel {c} had {told[0]}, then {told[1]}."
    for name in ("sleep", "release"):
        first, then = (flagged(answer, name) for answer in (one, other))
        if first != then:
            return f"{name} was set for the devices {first}, then {then}."
    return None


def flagged(allocation: Allocation, name: str) -> list[int]:
    """The devices for which `sleep` or `release` is set."""
    flags = getattr(allocation, name)
    return [] if flags is None else np.flatnonzero(flags).tolist()
