"""Each device's energy frame by frame, while a run is under way."""

from collections.abc import Sequence

import numpy as np

from ltesim.arrays import FloatArray, Records
from ltesim.clock import SLOT_S
from ltesim.power.states import FIRST_SLEEP, LISTEN, PING, SPAN
from ltesim.power.timeline import Sleeper, Timeline, powers_mw


class Meter:
    """A run prices a stay in a state when it ends, as only then is the depth of a sleep known.

    Until then, the meter charges time awake at its power and a rest at the lowest possible. The
    difference follows when the stay ends, so the readings add up to the run's energy.
    """

    def __init__(self, sleepers: Sequence[Sleeper], frame: int) -> None:
        count = len(sleepers)
        self._timeline, self._open = Timeline(sleepers, frame), np.zeros(0, SPAN)
        self._priced_j, self._read_j = np.zeros(count), np.zeros(count)
        self._priced_until = np.array([one.join for one in sleepers])
        self._leave = np.array([one.leave for one in sleepers])
        self._power_w, self._rest_w = np.zeros((count, FIRST_SLEEP + 1)), np.zeros(count)
        for n, one in enumerate(sleepers):
            mw, ping_mw = powers_mw(one.profile), one.profile.ping_mw
            mw[PING] = mw[LISTEN] if ping_mw is None else ping_mw
            self._power_w[n, list(mw)] = np.array(list(mw.values())) / 1000
            sleeps = () if one.wake == "always-on" else one.profile.sleeps
            self._rest_w[n] = min([mw[LISTEN], *(sleep.power_mw for sleep in sleeps)]) / 1000

    def read(self, spans: Records, now: int, final: bool) -> FloatArray:
        """The joules since the last reading, given the spans since then."""
        stays, count = self._timeline.add(spans, now, final), len(self._read_j)
        self._priced_j += np.bincount(stays["device"], stays["energy_j"], count)
        np.maximum.at(self._priced_until, stays["device"], stays["end"])
        spans = np.frombuffer(self._open.tobytes() + spans.tobytes(), SPAN)
        self._open = spans = spans[spans["end"] > self._priced_until[spans["device"]]]
        device = spans["device"]
        awake = spans["end"] - np.maximum(spans["start"], self._priced_until[device])
        extra_w = self._power_w[device, spans["state"]] - self._rest_w[device]
        unpriced = np.maximum(np.minimum(now, self._leave) - self._priced_until, 0)
        open_j = (unpriced * self._rest_w + np.bincount(device, awake * extra_w, count)) * SLOT_S
        before, self._read_j = self._read_j, self._priced_j + open_j
        return np.asarray(self._read_j - before)
