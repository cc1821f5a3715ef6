"""A run under other powers, without simulating it again."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ltesim.analysis.spans import awake_spans, hidden_gap, priced
from ltesim.analysis.window import RunLike, as_run
from ltesim.arrays import FloatArray
from ltesim.errors import InputError
from ltesim.frame.codec import decode, encode
from ltesim.results.battery import device_energy_columns, energy_summary
from ltesim.results.migration import Loaders
from ltesim.results.run import Run, contents_of
from ltesim.results.tables import Rows, state_rows, to_arrow, to_pandas
from ltesim.scenario.devices import POWERS
from ltesim.scenario.overrides import overridden
from ltesim.scenario.schema import Scenario, clock_of, validated
from ltesim.sim.population import population, profile_notes

_PRICES = ("profile", *POWERS, "battery_wh", "other_mw")
_PRICE_KEY = re.compile(rf"devices(\[\d+\]|\.\d+)?\.({'|'.join(_PRICES)})\b")
_PRESENCE = ("count", "wake", "join_s", "leave_s")
_ESTIMATED = (
    "This run was stored without each stay's bits and on-durations, which its profile prices. "
    "They are estimated from the states and the delivered bits; simulate again for exact energies."
)
_CORRECTED = "This run was stored under earlier figures of aro-lte, and is priced with today's."
_AGAIN = "Simulate the scenario again with these settings."


def reprice(
    run: RunLike,
    profile: str | Mapping[str, Any] | None = None,
    *,
    receive_mw: Any = None,
    listen_mw: Any = None,
    sleep_mw: Any = None,
    battery_wh: float | None = None,
    other_mw: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Run:
    """The run that a fresh simulation would give with another profile, powers or battery.

    Each argument sets that key of every group. `settings` are keyed as for `--set`, to reach one
    group or one option: {"devices[1].sleep_mw": 5}. If that cannot be known exactly,
    InputError says why.
    """
    run = as_run(run)
    about, tables = contents_of(run)
    given = zip(
        _PRICES, (profile, receive_mw, listen_mw, sleep_mw, battery_wh, other_mw), strict=True
    )
    changes = {f"devices.{key}": value for key, value in given if value is not None}
    before = _power_scenario(run, {})
    scenario = _power_scenario(run, changes | dict(settings or {}))
    members = population(scenario)
    old, new = [one.sleeper for one in population(before)], [one.sleeper for one in members]
    receive = np.array([one.profile.receive_mw for one in new])
    devices = to_pandas("devices", tables["devices"]())
    scheduler = run.summary["scheduler"]
    if about.get("scheduler_uses_slot_energy", True) and (receive != devices.receive_mw).any():
        raise InputError(
            f"This run cannot be re-priced with another receive power: {scheduler} may read what "
            f"a slot costs each device, and would then schedule otherwise. {_AGAIN}"
        )
    if about.get("scheduler_uses_profiles") and old != new:
        raise InputError(
            f"This run cannot be re-priced: {scheduler} plans by each device's profile, and "
            f"would schedule otherwise under another. {_AGAIN}"
        )

    states = to_pandas("states", tables["states"]())
    spans, clock = awake_spans(states, devices, old), clock_of(scenario)
    again, _ = priced(old, spans, clock)
    corrected = any(group.profile.kind == "aro-lte" for group in before.devices)
    if len(again) != len(states) or not (
        corrected or np.allclose(again["energy_j"], states.energy_j)
    ):
        raise InputError(
            "This run cannot be re-priced: its own scenario no longer gives its saved states. It "
            f"was edited, or made by an ltesim with another power model. {_AGAIN}"
        )
    if hidden := hidden_gap(spans, old, new):
        raise InputError(
            f"This run cannot be re-priced so, as its timeline may change: device {hidden[0]} "
            f"would sleep in a DRX gap of {hidden[1]} ms, through which it used to listen, "
            f"and the saved states do not show where such gaps lie. {_AGAIN}"
        )
    stays, names = priced(new, spans, clock)
    notes = [note for note in run.notes if note not in profile_notes(before)]
    notes += profile_notes(scenario)
    if corrected and not np.allclose(again["energy_j"], states.energy_j):
        notes.append(_CORRECTED)
    state_table = dict(state_rows(stays, names))
    if states.bits.isna().any():
        state_table |= dict.fromkeys(("bits", "on_duration_s"), np.full(len(stays), np.nan))
        if any(one.profile.mw_per_mbps or one.profile.ping_mw for one in new):
            notes.append(_ESTIMATED)

    rows: dict[str, Any] = {name: devices[name].to_numpy() for name in devices.columns}
    rows["receive_mw"] = receive
    rows["battery_wh"] = np.array([member.group.battery_wh for member in members])
    rows["other_mw"] = np.array([member.group.other_mw or 0.0 for member in members])
    rows["energy_j"] = np.bincount(stays["device"], stays["energy_j"], len(members))
    rows |= device_energy_columns(rows)
    changed = {"devices": rows, "states": state_table, "captures": _captures(run, receive)}
    loaders: Loaders = {name: partial(to_arrow, name, part) for name, part in changed.items()}
    about = about | {
        "summary": run.summary | energy_summary(rows),
        "scenario": _merged(run.scenario, scenario),
        "notes": list(dict.fromkeys(notes)),
    }
    return Run(about, tables | loaders)


def _power_scenario(run: Run, changes: Mapping[str, Any]) -> Scenario:
    """The part of a run's scenario that sets its powers. It names no file and no scheduler."""
    for key in changes:
        if not _PRICE_KEY.match(str(key)):
            raise InputError(
                f"{key} cannot change without simulating again. Re-pricing takes "
                f"{', '.join(f'devices.{name}' for name in _PRICES)}."
            )
    data = {key: run.scenario[key] for key in ("duration_s", "seed")}
    data["cell"] = {"frame_ms": run.scenario["cell"]["frame_ms"]}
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


def _captures(run: Run, receive_mw: FloatArray) -> Rows:
    rows = contents_of(run).tables["captures"]().to_pydict()
    for i, text in enumerate(rows["json"]):
        frame, allocation, _ = decode(text, f"Frame {rows['frame'][i]}")
        slot_energy_j = receive_mw[frame.numbers] / 1000 * frame.slot_s
        rows["json"][i] = encode(replace(frame, slot_energy_j=slot_energy_j), allocation)
    return dict(rows)
