"""Builds the processes of a scenario, and runs them."""

import os
import platform
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import simpy

from ltesim.clock import FRAME_SLOTS, SLOTS_PER_MS, SLOTS_PER_S, whole_frames
from ltesim.interrupts import safe_interrupts
from ltesim.power.timeline import Timeline
from ltesim.results import store
from ltesim.results.run import Run, collected_run, streamed_run
from ltesim.results.tables import Rows, to_arrow
from ltesim.scenario.devices import PlainTraffic
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.scenario.schedulers import SchedulerLike, scheduler_for
from ltesim.scenario.schema import Scenario, origin_of
from ltesim.schedulers.base import prepare
from ltesim.sim.audience import Audience
from ltesim.sim.channel import Channel
from ltesim.sim.device import Device
from ltesim.sim.downlink import Downlink
from ltesim.sim.inputs import Inputs
from ltesim.sim.ledger import Ledger
from ltesim.sim.population import Stream, population, profile_notes, stream
from ltesim.sim.queues import Queues
from ltesim.sim.recorder import Recorder, Sink
from ltesim.sim.source import Source
from ltesim.sim.station import Station
from ltesim.version import __version__

Progress = Callable[[float], None]
_LIBRARIES = ("numpy", "numba", "simpy", "scipy", "pandas", "pyarrow")


def simulate(
    scenario: ScenarioLike,
    scheduler: SchedulerLike | None = None,
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario under its own scheduler, or under another: a name, a class or an instance.

    With `out`, the tables are streamed into that folder and take no memory. `progress` is called
    now and then with the share that is done.
    """
    simulation = Simulation(
        load_scenario(scenario, {} if seed is None else {"seed": seed}), scheduler
    )
    about = simulation.provenance()
    if out is None:
        parts: dict[str, list[Rows]] = defaultdict(list)
        about |= simulation.run(lambda name, rows: parts[name].append(rows), progress)
        return collected_run(about, {name: parts[name] for name in simulation.tables})
    folder = Path(out).expanduser()
    with store.writing(folder) as writer:
        about |= simulation.run(
            lambda name, rows: writer.append(name, to_arrow(name, rows)), progress
        )
        manifest = writer.finish(about, simulation.tables)
    return streamed_run(folder.resolve(), manifest)


class Simulation:
    """One run, with its scheduler made and its files read."""

    def __init__(self, scenario: Scenario, scheduler: SchedulerLike | None = None) -> None:
        self.scenario = scenario
        self.scheduler, self._choice, self._scheduler_file = scheduler_for(scenario, scheduler)
        prepare(self.scheduler, stream(scenario.seed, Stream.SCHEDULER))
        self._inputs = Inputs(scenario)
        self.env = simpy.Environment()
        self.tables: list[str] = []

    def provenance(self) -> dict[str, Any]:
        """What it takes to run this again, and to tell whether that gives the same."""
        files = origin_of(self.scenario).files | self._scheduler_file
        libraries = {name: version(name) for name in _LIBRARIES}
        scenario = self.scenario.model_dump(exclude_none=True) | {"scheduler": self._choice}
        if self.scheduler.name in self.scenario.schedulers.keys() - {self._choice["kind"]}:
            scenario["schedulers"].pop(self._choice["kind"], None)  # a variant never had these
        return {
            "scenario": scenario,
            "seed": self.scenario.seed,
            "versions": {"ltesim": __version__, "python": platform.python_version(), **libraries},
            "input_checksums": {name: store.checksum(path) for name, path in files.items()},
            "scheduler_uses_slot_energy": self.scheduler.uses_slot_energy,
        }

    def run(self, sink: Sink | None = None, progress: Progress | None = None) -> dict[str, Any]:
        """Simulate, handing rows to any `sink`. Returns the `summary` and the `notes`."""
        scenario, env, members = self.scenario, self.env, population(self.scenario)
        sleepers = [member.sleeper() for member in members]
        receive_mw = np.array([sleeper.profile.receive_mw for sleeper in sleepers])
        channel, ledger = Channel(scenario, members, self._inputs), Ledger(members)
        downlink = Downlink(scenario.cell, len(members), stream(scenario.seed, Stream.ERRORS))
        frames = whole_frames(scenario.duration_s)
        leave = np.array([member.leave for member in members])
        queues = Queues(downlink.step, leave + (leave == frames * FRAME_SLOTS))
        recorder = Recorder(scenario, Timeline(sleepers), queues, channel, ledger, sink, progress)
        self.tables = recorder.tables

        devices, sources = [], []
        for n, member in enumerate(members):
            devices.append(Device(env, n, member.drx(), recorder.awake_log))
            arrivals, traffic = self._inputs.arrivals(member), member.group.traffic
            if arrivals and not isinstance(traffic, PlainTraffic):
                deadline = int(traffic.deadline_ms * SLOTS_PER_MS)
                sources.append(Source(env, n, arrivals, deadline, member.leave, queues))
        audience = Audience(members, devices, downlink.step)
        station = Station(
            env, self.scheduler, channel, downlink, queues, audience, recorder,
            scenario.cell.max_power_w, receive_mw,
        )  # fmt: skip
        for process in [one.run() for one in devices] + [one.run() for one in sources]:
            env.process(process)
        with safe_interrupts():
            _run_until(env, env.process(station.run(frames)))

        offered_bits = np.zeros(len(members), np.int64)
        for source in sources:
            offered_bits[source.device] = source.offered_bits
        rows = ledger.device_rows(channel, receive_mw, offered_bits)
        if sink:
            sink("devices", rows)
        summary = {
            "scheduler": self.scheduler.name,
            "seed": scenario.seed,
            "duration_s": frames * FRAME_SLOTS / SLOTS_PER_S,
            "devices": len(members),
            **ledger.summary(rows),
        }
        return {"summary": summary, "notes": [*self._inputs.notes, *profile_notes(scenario)]}


def _run_until(env: simpy.Environment, process: simpy.Process) -> None:
    """Run to the end of a process. If it fails, raise its own exception and not SimPy's copy."""
    try:
        env.run(process)
    except BaseException:
        if process.is_alive or process.ok:
            raise
    if not process.ok:
        raise process.value  # type: ignore[misc]
