"""Energy by state and over time, and the devices' sleeps."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from ltesim.analysis.window import AWAKE, Runs, Window, keys_of, stacked
from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import FRAME_S, SLOTS_PER_MS, SLOTS_PER_S
from ltesim.errors import InputError
from ltesim.power.states import FIXED_STATES

_MOST_ROWS = 20_000_000


def by_state(
    runs: Runs, by: str | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> pd.DataFrame:
    """Time and energy in each power state, for the cell or `by` "group" or "device".

    Time out of the cell is left out, so each kind of share adds up to 1.
    """
    keys = keys_of(by)

    def table(window: Window) -> pd.DataFrame:
        stays = window.stays[window.stays.state != "off"]
        sums = stays.groupby([*keys, "state"], observed=True)[["time_s", "energy_j"]].sum()
        rows = sums.reset_index()
        rows["state"] = pd.Categorical(rows.state, in_order(rows))
        rows = rows.sort_values([*keys, "state"])
        whole = rows.groupby(keys or np.zeros(len(rows)), observed=True)
        return rows.assign(
            time_share=rows.time_s / whole.time_s.transform("sum"),
            energy_share=rows.energy_j / whole.energy_j.transform("sum"),
        )

    return stacked(runs, start_s, end_s, table)


def in_order(rows: pd.DataFrame) -> list[str]:
    """The states of some rows: the awake ones, waking, then the sleeps from light to deep."""
    sums = rows.groupby("state", observed=True)[["time_s", "energy_j"]].sum()
    by_power = (sums.energy_j / sums.time_s).sort_values(ascending=False, kind="stable").index
    return sorted(by_power, key=lambda name: [*FIXED_STATES, name].index(name))


def power(
    runs: Runs,
    step_s: float = FRAME_S,
    by: str | None = None,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> pd.DataFrame:
    """The devices' energy and mean power in each step, added up or `by` group, device or state.

    Energy is conserved at any step. The last step may be shorter.
    """
    keys = keys_of(by, "state")
    if not isinstance(step_s, Real) or not 1e-9 <= step_s < math.inf:
        raise InputError(f"The step must be a time of at least 1e-09 s, not {step_s}.")

    def table(window: Window) -> pd.DataFrame:
        stays = window.stays
        split = stays.groupby(keys or np.zeros(len(stays)), observed=True)
        steps = max(math.ceil((window.end_s - window.start_s) / step_s - 1e-7), 1)
        if steps * split.ngroups > _MOST_ROWS:
            raise InputError(
                f"A step of {step_s:g} s gives {steps * split.ngroups:,} rows, and the limit is "
                f"{_MOST_ROWS:,}. Take a longer step or a shorter window."
            )
        inner = np.round(window.start_s + np.arange(1, steps) * step_s, 12)
        edges = np.r_[window.start_s, inner, window.end_s]
        energy_j = spread(stays, "energy_j", split.ngroup().to_numpy(), split.ngroups, edges)
        names = split.size().index.repeat(steps).to_frame(index=False)[keys]
        return names.assign(
            start_s=np.tile(edges[:-1], split.ngroups),
            end_s=np.tile(edges[1:], split.ngroups),
            energy_j=energy_j.ravel(),
            power_mw=(energy_j / np.diff(edges) * 1000).ravel(),
        )

    return stacked(runs, start_s, end_s, table)


def spread(
    stays: pd.DataFrame, column: str, row: IntArray, rows: int, edges: FloatArray
) -> FloatArray:
    """Share each stay's `column` evenly over its time, into its `row` of (rows, steps)."""
    start, end, amount = (stays[name].to_numpy() for name in ("start_s", "end_s", column))
    first, last = edges.searchsorted(start, "right") - 1, edges.searchsorted(end, "left") - 1
    rate, longer = amount / (end - start), last > first

    def added(step: IntArray, values: FloatArray) -> FloatArray:
        sums = np.bincount(row * len(edges) + step, values, rows * len(edges))
        return sums.reshape(rows, -1)[:, :-1].astype(np.float64)

    def between(values: FloatArray) -> FloatArray:
        return (added(first + 1, values * longer) - added(last, values * longer)).cumsum(axis=1)

    ends = added(first, np.where(longer, rate * (edges[first + 1] - start), amount))
    ends += added(last, rate * (end - edges[last]) * longer)
    covered = between((rate > 0) * 1.0) > 0  # elsewhere the running sum holds only rounding
    return ends + np.where(covered, between(rate), 0.0) * np.diff(edges)


def sleeps(runs: Runs, *, start_s: float = 0.0, end_s: float | None = None) -> pd.DataFrame:
    """A row per wake-up in the window: the sleep that it ended, the time of waking included.

    `state` is the depth woken from. A sleep is not `whole` if it began as the device joined.
    """
    return stacked(runs, start_s, end_s, sleeps_in)


def sleeps_in(window: Window) -> pd.DataFrame:
    states, devices = window.run.states, window.run.devices.set_index("device")
    rest = states[~states.state.isin([*AWAKE, "off"])]
    device, start, end = (rest[name].to_numpy() for name in ("device", "start_s", "end_s"))
    waking = (rest.state == "waking").to_numpy()
    parted = np.ones(len(rest) + 1, np.bool_)  # before each row, and after the last
    parted[1:-1] = (device[1:] != device[:-1]) | (start[1:] != end[:-1]) | waking[:-1]
    first, last = np.flatnonzero(parted[:-1]), np.flatnonzero(parted[1:])
    rows = pd.DataFrame(
        {
            "device": device[first],
            "state": rest.state.array[last - waking[last]],
            "start_s": start[first],
            "end_s": end[last],
            "length_ms": np.round((end[last] - start[first]) * SLOTS_PER_S) / SLOTS_PER_MS,
        }
    )
    rows["whole"] = rows.start_s > rows.device.map(devices.join_s)
    woken = rows[rows.end_s < rows.device.map(devices.leave_s)]
    return window.with_group(window.starting(woken, "end_s"))[
        ["device", "group", *rows.columns[1:]]
    ]
