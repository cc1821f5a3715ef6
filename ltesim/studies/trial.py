"""One run of a study."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ltesim.scenario.schedulers import scheduler_for
from ltesim.scenario.schema import Scenario, SchedulerChoice
from ltesim.sim.simulation import Progress, Simulation, simulate
from ltesim.studies.contenders import Contender


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    contender: Contender
    seed: int
    out: Path | None = None

    def run(self, progress: Progress | None = None) -> dict[str, Any]:
        """The run's `summary` and `notes`."""
        label, wanted = self.contender
        scenario = self.scenario.model_copy(update={"seed": self.seed})
        if self.out is None:
            simulation = Simulation(scenario, wanted)
            simulation.scheduler.name = label
            return simulation.run(progress=progress)
        chosen = scheduler_for(scenario, wanted)
        if not isinstance(wanted, str):
            wanted, chosen.scheduler.name = chosen.scheduler, label
        elif chosen.scheduler.name != label:  # as a variant, its options stay on record
            variant = {"schedulers": {label: chosen.settings}, "scheduler": SchedulerChoice()}
            scenario, wanted = scenario.model_copy(update=variant), label
        saved = simulate(scenario, wanted, out=self.out, progress=progress)
        return {"summary": saved.summary, "notes": saved.notes}
