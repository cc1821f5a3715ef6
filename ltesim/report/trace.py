"""A run's timeline in the Trace Event format, which Perfetto opens. Times are in microseconds."""

import json
from collections.abc import Iterator
from typing import TextIO

import numpy as np
import pandas as pd

from ltesim.analysis.energy import power
from ltesim.analysis.viewing import screens
from ltesim.analysis.window import Window
from ltesim.clock import FRAME_S

SIGNATURE = '{"otherData":{"format":"ltesim-trace",'
_CELL = 1
_FIRST_GROUP = 2
_FIRST_DEVICE = 100_000
"""Above every group's id, since a viewer takes a thread with a process's id for its main one."""
_FIRST_PLAYER = 1_000_000


def write_trace(window: Window, file: TextIO) -> None:
    """A process for each group, with a thread for each device and player, and the counters."""
    network = len(window.run.cells) > 1
    summary = json.dumps(window.run.summary, allow_nan=False)
    file.write(f'{SIGNATURE}"format_version":1,"summary":{summary}}},\n')
    file.write('"displayTimeUnit":"ms","traceEvents":[\n')
    file.write(_metadata("process_name", _CELL, 0, name="Network" if network else "Cell"))
    for events in _names, _counters, _stays, _drops, _players, _handovers:
        file.writelines(f",\n{event}" for event in events(window))
    file.write("\n]}\n")


def _metadata(kind: str, pid: int, tid: int, **args: object) -> str:
    return json.dumps({"ph": "M", "name": kind, "pid": pid, "tid": tid, "args": args})


def _tracks(rows: pd.DataFrame) -> Iterator[tuple[int, int]]:
    pids = rows.group.cat.codes.astype(int) + _FIRST_GROUP
    return zip(pids, rows.device + _FIRST_DEVICE, strict=True)


def _us(seconds: float) -> int:
    return round(seconds * 1e6)


def _names(window: Window) -> Iterator[str]:
    devices = window.with_group(window.run.devices)
    for pid, name in enumerate(devices.group.cat.categories, _FIRST_GROUP):
        yield _metadata("process_name", pid, 0, name=name)
        yield _metadata("process_sort_index", pid, 0, sort_index=pid)
    for (pid, tid), device in zip(_tracks(devices), devices.device, strict=True):
        yield _metadata("thread_name", pid, tid, name=f"device {device}")
        yield _metadata("thread_sort_index", pid, tid, sort_index=device)


def _counters(window: Window) -> Iterator[str]:
    drawn = power(window.run, FRAME_S, start_s=window.start_s, end_s=window.end_s)
    frames = window.starting(window.run.frames, "start_s")
    steps = frames.groupby(np.floor(frames.start_s / FRAME_S + 1e-6))
    starts = steps.start_s.first()
    rates = steps[["transmit_energy_j", "delivered_bits", "dropped_bits"]].mean() / window.frame_s
    series = {
        ("Devices' power", "mW"): (drawn.start_s, drawn.power_mw),
        ("Radiated power", "W"): (starts, rates.transmit_energy_j),
        ("Delivered", "kbit/s"): (starts, rates.delivered_bits / 1000),
        ("Dropped", "kbit/s"): (starts, rates.dropped_bits / 1000),
    }
    for (name, unit), (times, values) in series.items():
        changes = ~np.isclose(values, values.shift(), rtol=1e-9, atol=0)
        for time_s, value in zip(times[changes], values[changes], strict=True):
            event = {"ph": "C", "name": name, "pid": _CELL, "tid": 0, "ts": _us(time_s)}
            yield json.dumps(event | {"args": {unit: value}})


def _stays(window: Window) -> Iterator[str]:
    stays = window.stays[window.stays.state != "off"].sort_values("start_s", kind="stable")
    names = {state: json.dumps(state) for state in stays.state.unique()}
    columns = stays.state, stays.start_s, stays.end_s, stays.energy_j
    for (pid, tid), state, start_s, end_s, energy_j in zip(_tracks(stays), *columns, strict=True):
        if length := _us(end_s) - _us(start_s):
            yield (
                f'{{"ph":"X","cat":"state","name":{names[state]},"pid":{pid},"tid":{tid},'
                f'"ts":{_us(start_s)},"dur":{length},"args":{{"energy_j":{energy_j:.12g}}}}}'
            )


def _drops(window: Window) -> Iterator[str]:
    pictures = window.run.pictures
    late = window.with_group(window.ending(pictures[pictures.status == "late"], "deadline_s"))
    for (pid, tid), row in zip(_tracks(late), late.to_dict("records"), strict=True):
        event = {"ph": "i", "s": "t", "cat": "picture", "name": "late", "pid": pid, "tid": tid}
        facts = {key: row[key] for key in ("picture", "type", "bits")}
        yield json.dumps(event | {"ts": _us(row["deadline_s"]), "args": facts})


def _players(window: Window) -> Iterator[str]:
    shown, named = window.with_group(window.cut(screens(window.run))), set()
    for (pid, _), row in zip(_tracks(shown), shown.to_dict("records"), strict=True):
        tid, start = _FIRST_PLAYER + row["flow"], _us(row["start_s"])
        if tid not in named:
            named.add(tid)
            yield _metadata("thread_name", pid, tid, name=f"device {row['device']} player")
            yield _metadata("thread_sort_index", pid, tid, sort_index=row["device"])
        name = f"{row['bitrate_kbps']:g} kbit/s" if row["shows"] == "play" else row["shows"]
        if length := _us(row["end_s"]) - start:
            event = {"ph": "X", "cat": "player", "name": name, "pid": pid, "tid": tid}
            yield json.dumps(event | {"ts": start, "dur": length})


def _handovers(window: Window) -> Iterator[str]:
    moves = window.with_group(window.starting(window.run.handovers, "time_s"))
    for (pid, tid), row in zip(_tracks(moves), moves.to_dict("records"), strict=True):
        name = {"done": "handover", "reselected": "reselection"}.get(row["outcome"], "link failure")
        event = {"ph": "i", "s": "t", "cat": "handover", "name": name, "pid": pid, "tid": tid}
        keys = "source", "target", "outcome", "interruption_ms", "ping_pong"
        yield json.dumps(event | {"ts": _us(row["time_s"]), "args": {k: row[k] for k in keys}})
