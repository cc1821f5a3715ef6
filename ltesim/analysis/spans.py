"""Gets back from a run's states the spans that its radios decided, which no price can change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ltesim.arrays import BoolArray, IntArray, Records
from ltesim.clock import PERIOD_SLOTS, SLOTS_PER_MS, SLOTS_PER_S, Clock
from ltesim.power.states import (
    ASLEEP,
    HANDOVER,
    IDLE,
    LISTEN,
    PING,
    PROMOTION,
    RECEIVE,
    RRC_STATES,
    SPAN,
)
from ltesim.power.timeline import Sleeper, Timeline

_SPANNED = {"receive": RECEIVE, "listen": LISTEN, "promotion": PROMOTION, "handover": HANDOVER}
_SPANNED |= {"idle": IDLE, "paging": IDLE}


def awake_spans(states: pd.DataFrame, devices: pd.DataFrame, old: Sequence[Sleeper]) -> Records:
    """Only DRX makes a device listen. Any other listens just to fill a gap."""
    spans = np.zeros(len(states), SPAN)
    device = spans["device"] = states.device.to_numpy()
    state = np.array(states.state.map(_SPANNED).fillna(ASLEEP), np.int64)
    state[(state == LISTEN) & np.array([one.wake != "drx" for one in old])[device]] = ASLEEP
    for name in RRC_STATES:  # a profile may call a depth of sleep so
        named = np.array([any(s.name == name for s in one.profile.sleeps) for one in old])
        if named.any():
            state[named[device] & (states.state == name).to_numpy()] = ASLEEP
    spans["state"], spans["bits"] = state, states.bits
    spans["start"], spans["end"] = _slots(states.start_s), _slots(states.end_s)
    length = spans["end"] - spans["start"]
    if states.bits.isna().any():  # format 1
        receiving = length * (state == RECEIVE)
        slots = np.bincount(device, receiving, len(old)).clip(min=1)
        spans["bits"] = receiving * (devices.delivered_bits.to_numpy() / slots)[device]
        ping = length * (np.roll(state, 1) != RECEIVE)
    else:
        ping = _slots(states.on_duration_s)
    pings = spans.copy()  # where in a stay its on-duration lies changes no price
    pings["state"], pings["bits"] = PING, 0
    pings["start"] = spans["end"] = spans["end"] - ping * (state == LISTEN)
    both: Records = np.column_stack([spans, pings])[state != ASLEEP].ravel()
    return np.asarray(both[both["end"] > both["start"]])


def priced(
    sleepers: Sequence[Sleeper], spans: Records, clock: Clock
) -> tuple[Records, Sequence[str]]:
    """The stays, by device and time, and the names of their states."""
    timeline = Timeline(sleepers, clock.frame)
    stays = timeline.add(spans, clock.end, final=True)
    return stays[np.lexsort((stays["start"], stays["device"]))], timeline.states


def hidden_gap(
    spans: Records, old: Sequence[Sleeper], new: Sequence[Sleeper]
) -> tuple[int, int] | None:
    """A DRX gap that did not pay for sleep was saved as listening, so it must still not pay.

    Returns a device, and the milliseconds of a gap for which that may not hold.
    """
    listening, longest = spans[spans["state"] == LISTEN], np.zeros(len(old), np.int64)
    np.maximum.at(longest, listening["device"], listening["end"] - listening["start"])
    pings = spans[spans["state"] == PING]  # format 1 cannot tell them from such gaps
    np.maximum.at(longest, pings["device"], pings["end"] - pings["start"])
    for n, (was, now) in enumerate(zip(old, new, strict=True)):
        if was.wake == "drx" and was != now:
            gaps_ms = np.arange(1, min(was.timers.long_cycle - 1, longest[n]) // SLOTS_PER_MS + 1)
            if len(gained := gaps_ms[_sleeps_in(now, gaps_ms) & ~_sleeps_in(was, gaps_ms)]):
                return n, int(gained[0])
    return None


def _slots(seconds: "pd.Series[float]") -> IntArray:
    return np.round(seconds.to_numpy() * SLOTS_PER_S).astype(np.int64)


def _sleeps_in(sleeper: Sleeper, gaps_ms: IntArray) -> BoolArray:
    """Whether a device sleeps in a gap of each length, found by giving it one after another."""
    spans = np.zeros(len(gaps_ms), SPAN)
    spans["state"], spans["end"] = RECEIVE, np.cumsum(gaps_ms * SLOTS_PER_MS + 1)
    spans["start"] = spans["end"] - 1
    end = int(spans["end"].max(initial=0))
    timeline = Timeline([replace(sleeper, join=0, leave=end)], PERIOD_SLOTS)
    states = timeline.add(spans, end, final=True)["state"]
    return np.asarray(states[np.flatnonzero(states == RECEIVE) - 1] != LISTEN)
