"""What an agent sees of a frame: a row for each device, of figures from 0 to 1."""

import numpy as np
from numpy.typing import NDArray

from ltesim.arrays import FloatArray
from ltesim.frame.model import Frame

Observation = NDArray[np.float32]

FEATURES = (
    *("queued", "age", "slack", "priority", "channel", "throughput"),
    *("listening", "sleep", "cost", "buffer"),
)
"""The columns of an observation. docs/tutorials/learning.md defines them."""

_BITS_PER_HZ, _SLEEP_S, _BUFFER_S = 4.0, 0.1, 10.0
"""The channel, the sleep and the buffer that show as 0.5."""


def observe(frame: Frame) -> Observation:
    """Shape (devices, features). It holds only what a station knows."""
    slot_bits = np.maximum(frame.block_bits.sum(axis=1), 1)
    slot_hz_s = frame.subchannels * frame.subchannel_hz * frame.slot_s
    end_s = frame.time_s + frame.slots * frame.slot_s
    age, slack = _deadlines(frame, end_s)
    columns = (
        _squashed(frame.demand_bits / slot_bits),
        age,
        slack,
        _priority(frame),
        _squashed(slot_bits / slot_hz_s / _BITS_PER_HZ),
        frame.throughput_bps * frame.slot_s / slot_bits,
        frame.listening.mean(axis=1),
        _squashed((frame.next_listen_s - end_s) / _SLEEP_S),
        frame.slot_energy_j / (frame.slot_energy_j.max(initial=0) or 1),
        np.where(np.isnan(frame.buffer_s), 1, _squashed(frame.buffer_s / _BUFFER_S)),
    )
    return np.array(columns).T.clip(0, 1).astype(np.float32, order="C")


def _squashed(ratio: FloatArray) -> FloatArray:
    """x / (1 + x), which is 1 for inf."""
    return np.asarray(1 - 1 / (1 + np.maximum(ratio, 0)))


def _deadlines(frame: Frame, end_s: float) -> tuple[FloatArray, FloatArray]:
    """Of a picture's delay budget: the most that is used up by the frame's end, and the least
    that would be left at the device's next chance."""
    queue = frame.queue[np.isfinite(frame.queue["deadline_s"])]
    device, arrival_s, deadline_s = queue["device"], queue["arrival_s"], queue["deadline_s"]
    budget_s = np.maximum(deadline_s - arrival_s, frame.slot_s)
    age, slack = np.zeros(frame.devices), np.ones(frame.devices)
    np.maximum.at(age, device, (end_s - arrival_s) / budget_s)
    np.minimum.at(slack, device, (deadline_s - frame.next_listen_s[device]) / budget_s)
    return age, slack


def _priority(frame: Frame) -> FloatArray:
    flows, first = frame.flows, np.zeros(frame.devices)
    np.maximum.at(first, flows["device"], (flows["bits"] > 0) / np.maximum(flows["priority"], 1))
    return first
