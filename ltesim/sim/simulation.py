"""Runs a scenario, into memory or onto disk."""

import os
import platform
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ltesim.clock import SLOTS_PER_S
from ltesim.interrupts import safe_interrupts
from ltesim.results import store
from ltesim.results.run import Run, collected_run, streamed_run
from ltesim.results.tables import COLUMNS, Rows, to_arrow
from ltesim.scenario.loading import ScenarioLike, load_scenario
from ltesim.scenario.schedulers import SchedulerLike, scheduler_for
from ltesim.scenario.schema import Scenario, clock_of, origin_of
from ltesim.schedulers.base import Scheduler, prepare
from ltesim.sim.inputs import Inputs
from ltesim.sim.population import Stream, profile_notes, stream
from ltesim.sim.recording.recorder import Progress as Progress
from ltesim.sim.recording.recorder import Sink, captured_frames
from ltesim.sim.world import World
from ltesim.version import __version__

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
        self._wanted = scheduler
        prepare(self.scheduler, stream(scenario.seed, Stream.SCHEDULER))
        self._inputs = Inputs(scenario)
        self.tables = [x for x in COLUMNS if getattr(scenario.record, x, None) is not False]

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
            "scheduler_uses_profiles": self.scheduler.uses_profiles,
        }

    def run(self, sink: Sink | None = None, progress: Progress | None = None) -> dict[str, Any]:
        """Simulate, handing rows to any `sink`. Returns the `summary` and the `notes`."""
        scenario = self.scenario
        world = World(scenario, self._scheduler_of, self._inputs, sink, progress)
        with safe_interrupts():
            world.run()
        tables, totals, notes = world.results()
        if sink:
            for name, rows in tables.items():
                sink(name, rows)
        summary = {
            "scheduler": self.scheduler.name,
            "seed": scenario.seed,
            "duration_s": clock_of(scenario).end / SLOTS_PER_S,
            "devices": len(tables["devices"]["device"]),
            **totals,
        }
        notes = [*self._inputs.notes, *notes, *profile_notes(scenario)]
        if sink and scenario.record.frames is None and not captured_frames(scenario):
            notes.append("No frame was captured, as one is so large. Ask with record.frames.")
        return {"summary": summary, "notes": notes}

    def _scheduler_of(self, cell: int) -> Scheduler:
        """Each cell has its own, with its own random numbers."""
        if cell == 0:
            return self.scheduler
        scheduler = scheduler_for(self.scenario, self._wanted).scheduler
        prepare(scheduler, stream(self.scenario.seed, Stream.SCHEDULER, cell))
        scheduler.name = self.scheduler.name
        return scheduler
