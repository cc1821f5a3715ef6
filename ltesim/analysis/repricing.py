"""A run under other powers, without simulating it again."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ltesim.analysis.window import RunLike, as_run
from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.clock import SLOTS_PER_MS, SLOTS_PER_S
from ltesim.errors import InputError
from ltesim.frame.codec import encode
from ltesim.power.profiles import FIXED_STATES, LISTEN, RECEIVE, RELATIVE_UNITS
from ltesim.power.timeline import Sleeper, Stays, Timeline
from ltesim.results.battery import device_energy_columns, energy_summary
from ltesim.results.run import Run, contents_of
from ltesim.results.tables import Rows, state_rows, to_arrow, to_pandas
from ltesim.scenario.devices import POWERS
from ltesim.scenario.overrides import overridden
from ltesim.scenario.power import DrxWake
from ltesim.scenario.schema import Scenario, validated
from ltesim.sim.population import Member, population, profile_notes

_PRICES = ("profile", *POWERS, "battery_wh")
_PRICE_KEY = re.compile(rf"devices(\[\d+\]|\.\d+)?\.({'|'.join(_PRICES)})\b")
_PRESENCE = ("count", "wake", "join_s", "leave_s")
_ASLEEP = len(FIXED_STATES)
_AGAIN = "Simulate the scenario again with these settings."


def reprice(
    run: RunLike,
    profile: str | Mapping[str, Any] | None = None,
    *,
    receive_mw: Any = None,
    listen_mw: Any = None,
    sleep_mw: Any = None,
    battery_wh: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Run:
    """The run that a fresh simulation would give with another profile, powers or battery.

    Each argument sets that key of every group. `settings` are keyed as for `--set`, to reach one
    group or one option: {"devices[1].sleep_mw": 5}. If the devices would then sleep or be
    scheduled otherwise, InputError says where and why.
    """
    run = as_run(run)
    given = zip(_PRICES, (profile, receive_mw, listen_mw, sleep_mw, battery_wh), strict=True)
    changes = {f"devices.{key}": value for key, value in given if value is not None}
    scenario = _power_scenario(run, changes | dict(settings or {}))
    members = population(scenario)
    old = [member.sleeper() for member in population(_power_scenario(run, {}))]
    new = [member.sleeper() for member in members]
    receive = np.array([one.profile.receive_mw for one in new])
    devices = to_pandas("devices", contents_of(run).tables["devices"]())
    if (
        contents_of(run).about.get("scheduler_uses_slot_energy", True)
        and (receive != devices.receive_mw).any()
    ):
        raise InputError(
            f"This run cannot be re-priced with another receive power: {run.summary['scheduler']} "
            f"may read what a slot costs each device, and would then schedule otherwise. {_AGAIN}"
        )

    states = to_pandas("states", contents_of(run).tables["states"]())
    saved, end = _saved_stays(states), round(run.summary["duration_s"] * SLOTS_PER_S)
    spans = _awake_spans(saved, old)
    again, _ = _priced(old, spans, end)
    if _first_change(saved, again) is not None or not np.allclose(again.energy_j, saved.energy_j):
        raise InputError(
            "This run cannot be re-priced: its own scenario no longer gives its saved states. It "
            f"was edited, or made by an ltesim with another power model. {_AGAIN}"
        )
    stays, names = _priced(new, spans, end)
    if (row := _first_change(saved, stays)) is not None:
        raise InputError(
            f"This run cannot be re-priced so, as its timeline would change: from "
            f"{saved.start[row] / SLOTS_PER_S:g} s, device {saved.device[row]} would spend "
            f"{_length(stays, row)} in {names[stays.state[row]]}, not {_length(saved, row)} in "
            f"{states.state.iloc[row]}. {_AGAIN}"
        )
    _check_hidden_gaps(saved, members, old, new)

    rows: dict[str, Any] = {name: devices[name].to_numpy() for name in devices.columns}
    rows["receive_mw"] = receive
    rows["battery_wh"] = np.array([member.group.battery_wh for member in members])
    rows["energy_j"] = np.bincount(stays.device, stays.energy_j, len(members))
    rows |= device_energy_columns(rows)
    changed = {"devices": rows, "states": state_rows(stays, names)}
    changed["captures"] = _captures(run, receive)
    tables: dict[str, Callable[[], Any]] = {n: partial(to_arrow, n, r) for n, r in changed.items()}
    about = {
        "summary": run.summary | energy_summary(rows),
        "scenario": _merged(run.scenario, scenario),
        "notes": [note for note in run.notes if note != RELATIVE_UNITS] + profile_notes(scenario),
    }
    return Run(contents_of(run).about | about, contents_of(run).tables | tables)


def _power_scenario(run: Run, changes: Mapping[str, Any]) -> Scenario:
    """The part of a run's scenario that sets its powers. It names no file and no scheduler."""
    for key in changes:
        if not _PRICE_KEY.match(str(key)):
            raise InputError(
                f"{key} cannot change without simulating again. Re-pricing takes "
                f"{', '.join(f'devices.{name}' for name in _PRICES)}."
            )
    data = {key: run.scenario[key] for key in ("duration_s", "seed")}
    data["devices"] = [
        {key: value for key, value in group.items() if key in _PRICES + _PRESENCE}
        for group in run.scenario["devices"]
    ]
    return validated(overridden(data, changes), "Re-pricing", Path())


def _merged(whole: dict[str, Any], powers: Scenario) -> dict[str, Any]:
    groups = [
        {key: value for key, value in group.items() if key not in _PRICES}
        | priced.model_dump(include=set(_PRICES), exclude_none=True)
        for group, priced in zip(whole["devices"], powers.devices, strict=True)
    ]
    return whole | {"devices": groups}


def _saved_stays(states: pd.DataFrame) -> Stays:
    """A states table in slots, with every depth of sleep as one."""
    kind = pd.Index(FIXED_STATES).get_indexer(pd.Index(states.state))
    start, end = np.round(states[["start_s", "end_s"]].to_numpy().T * SLOTS_PER_S).astype(np.int64)
    device, energy_j = states.device.to_numpy(), states.energy_j.to_numpy()
    return Stays(device, np.where(kind < 0, _ASLEEP, kind), start, end, energy_j)


def _awake_spans(saved: Stays, sleepers: Sequence[Sleeper]) -> IntArray:
    """Only DRX makes a device listen. Any other listens just to fill a gap."""
    under_drx = np.array([one.wake == "drx" for one in sleepers])[saved.device]
    awake = (saved.state == RECEIVE) | ((saved.state == LISTEN) & under_drx)
    return np.ascontiguousarray(np.column_stack(saved[:4])[awake], np.int64)


def _priced(sleepers: Sequence[Sleeper], spans: IntArray, end: int) -> tuple[Stays, Sequence[str]]:
    """The stays, by device and time, and the names of their states."""
    timeline = Timeline(sleepers)
    stays = timeline.add(spans, end, final=True)
    order = np.lexsort((stays.start, stays.device))
    return Stays._make(column[order] for column in stays), timeline.states


def _first_change(saved: Stays, stays: Stays) -> int | None:
    """The first row that differs in more than the name of a sleep. Both tile the same run."""
    n = min(len(saved.end), len(stays.end))
    differs = saved.end[:n] != stays.end[:n]
    differs |= saved.state[:n] != np.minimum(stays.state[:n], _ASLEEP)
    return int(differs.argmax()) if differs.any() else None


def _length(stays: Stays, row: int) -> str:
    return f"{(stays.end[row] - stays.start[row]) / SLOTS_PER_MS:g} ms"


def _check_hidden_gaps(
    saved: Stays, members: Sequence[Member], old: Sequence[Sleeper], new: Sequence[Sleeper]
) -> None:
    """A DRX gap that did not pay for sleep was saved as listening, so it must still not pay."""
    listening, longest = saved.state == LISTEN, np.zeros(len(members), np.int64)
    np.maximum.at(longest, saved.device[listening], (saved.end - saved.start)[listening])
    for n, member in enumerate(members):
        if isinstance(wake := member.group.wake, DrxWake) and old[n] != new[n]:
            most_ms = min(wake.long_cycle_ms - wake.on_duration_ms, longest[n] // SLOTS_PER_MS)
            gaps_ms = np.arange(1, most_ms + 1)
            gained = gaps_ms[_sleeps_in(new[n], gaps_ms) & ~_sleeps_in(old[n], gaps_ms)]
            if len(gained):
                raise InputError(
                    f"This run cannot be re-priced so, as its timeline may change: device {n} "
                    f"would sleep in a DRX gap of {gained[0]} ms, through which it used to listen, "
                    f"and the saved states do not show where such gaps lie. {_AGAIN}"
                )


def _sleeps_in(sleeper: Sleeper, gaps_ms: IntArray) -> BoolArray:
    """Whether a device sleeps in a gap of each length, found by giving it one after another."""
    ends = np.cumsum(gaps_ms * SLOTS_PER_MS + 1)
    spans = np.column_stack([np.zeros_like(ends), np.full_like(ends, RECEIVE), ends - 1, ends])
    end = int(ends.max(initial=0))
    stays, _ = _priced([replace(sleeper, join=0, leave=end)], spans, end)
    return np.asarray(stays.state[np.flatnonzero(stays.state == RECEIVE) - 1] != LISTEN)


def _captures(run: Run, receive_mw: FloatArray) -> Rows:
    texts = []
    for index in run.captured_frames:
        frame, allocation = run.capture(index)
        priced = replace(frame, slot_energy_j=receive_mw / 1000 * frame.slot_s)
        texts.append(encode(priced, allocation))
    return {"frame": run.captured_frames, "json": texts}
