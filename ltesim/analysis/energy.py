"""Energy by state, by phase and over time, and the devices' sleeps."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from ltesim.analysis.window import Runs, Window, keys_of, stacked
from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import FRAME_S, SLOTS_PER_MS, SLOTS_PER_S
from ltesim.errors import InputError
from ltesim.power.states import RRC_STATES
from ltesim.results.run import Run

AWAKE = ("receive", "listen", "handover", "promotion", "paging")
"""The roles in which a radio is on."""
PHASES = ("promotion", "transfer", "tail", "idle")
_PHASE_OF = {"promotion": "promotion", "receive": "transfer", "paging": "idle", "idle": "idle"}
_MOST_ROWS = 20_000_000


def by_state(
    runs: Runs, by: str | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> pd.DataFrame:
    """Time and energy in each power state, in all or `by` "group", "device" or "cell".

    Time out of the cell is left out, so each kind of share adds up to 1.
    """
    keys = keys_of(by)

    def table(window: Window) -> pd.DataFrame:
        stays = window.stays[window.stays.state != "off"]
        return _shares(stays.assign(state=pd.Categorical(stays.state, in_order(stays))), keys)

    return stacked(runs, start_s, end_s, table, by)


def by_phase(
    runs: Runs, by: str | None = None, *, start_s: float = 0.0, end_s: float | None = None
) -> pd.DataFrame:
    """As `by_state`, for promotion, transfer (receiving), tail and idle (with its paging).

    The tail is all the time that a device is connected and receives nothing.
    """
    keys = keys_of(by)

    def table(window: Window) -> pd.DataFrame:
        stays = window.stays[window.stays.state != "off"]
        phase = roles(window.run, stays).map(_PHASE_OF).fillna("tail")
        return _shares(stays.assign(phase=pd.Categorical(phase, PHASES)), keys, "phase")

    return stacked(runs, start_s, end_s, table, by)


def _shares(stays: pd.DataFrame, keys: list[str], part: str = "state") -> pd.DataFrame:
    rows = stays.groupby([*keys, part], observed=True)[["time_s", "energy_j"]].sum().reset_index()
    whole = rows.groupby(keys or np.zeros(len(rows)), observed=True)
    return rows.assign(
        time_share=rows.time_s / whole.time_s.transform("sum"),
        energy_share=rows.energy_j / whole.energy_j.transform("sum"),
    )


def roles(run: Run, stays: pd.DataFrame) -> "pd.Series[str]":
    """Each stay's state, but "sleep" for a depth that its profile names like a state of RRC."""
    role, first = stays.state, 0
    for group in run.scenario["devices"]:
        depths = {depth["name"] for depth in group["profile"].get("sleep", ())}
        if alike := depths.intersection(RRC_STATES):
            own = stays.device.between(first, first + group["count"] - 1)
            role = role.mask(own & role.isin(alike), "sleep")
        first += group["count"]
    return role


def in_order(rows: pd.DataFrame) -> list[str]:
    """The states of some rows: the awake ones, waking, then the sleeps from light to deep."""
    sums = rows.groupby("state", observed=True)[["time_s", "energy_j"]].sum()
    by_power = (sums.energy_j / sums.time_s).sort_values(ascending=False, kind="stable").index
    return sorted(by_power, key=lambda name: [*AWAKE, "waking", name].index(name))


def power(
    runs: Runs,
    step_s: float = FRAME_S,
    by: str | None = None,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> pd.DataFrame:
    """Devices' energy and mean power in each step, in all or `by` group, device, cell or state.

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

    return stacked(runs, start_s, end_s, table, by)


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
    rest = states[~roles(window.run, states).isin([*AWAKE, "off"])]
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
        ["device", "group", *rows.columns[1:], *window.place]
    ]
