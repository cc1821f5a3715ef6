"""A discrete-event LTE downlink simulator for schedulers and battery life.

The public surface is the names here, and the modules listed in docs/reference/api.md. Each loads
when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ltesim.version import __version__ as __version__

if TYPE_CHECKING:
    from ltesim.analysis.bound import energy_bound as energy_bound
    from ltesim.analysis.repricing import reprice as reprice
    from ltesim.errors import AllocationError as AllocationError
    from ltesim.errors import InputError as InputError
    from ltesim.errors import SchedulerError as SchedulerError
    from ltesim.frame.bound import lower_bound as lower_bound
    from ltesim.frame.context import Limits as Limits
    from ltesim.frame.evaluation import Outcome as Outcome
    from ltesim.frame.evaluation import evaluate as evaluate
    from ltesim.frame.model import Allocation as Allocation
    from ltesim.frame.model import Frame as Frame
    from ltesim.radio.link import Link as Link
    from ltesim.readers.channel import read_channel as read_channel
    from ltesim.readers.movie import read_movie as read_movie
    from ltesim.readers.video import read_video as read_video
    from ltesim.report.export import export_run as export_run
    from ltesim.report.page import write_report as write_report
    from ltesim.results.run import Run as Run
    from ltesim.results.run import load_run as load_run
    from ltesim.scenario.loading import load_scenario as load_scenario
    from ltesim.scenario.schema import Scenario as Scenario
    from ltesim.schedulers.base import Feedback as Feedback
    from ltesim.schedulers.base import Scheduler as Scheduler
    from ltesim.schedulers.loading.registry import get_scheduler as get_scheduler
    from ltesim.schedulers.ranking import RankingScheduler as RankingScheduler
    from ltesim.schedulers.ranking import Slot as Slot
    from ltesim.sim.simulation import simulate as simulate
    from ltesim.studies.compare import Comparison as Comparison
    from ltesim.studies.compare import compare as compare
    from ltesim.studies.paper.study import reproduce_paper as reproduce_paper
    from ltesim.studies.sweep.plot import plot_sweep as plot_sweep
    from ltesim.studies.sweep.running import sweep as sweep
    from ltesim.studies.tuning.outcome import Tuning as Tuning
    from ltesim.studies.tuning.study import tune as tune
    from ltesim.traffic.stream.abr.base import BitrateRule as BitrateRule
    from ltesim.traffic.stream.abr.base import SegmentDownload as SegmentDownload
    from ltesim.traffic.stream.abr.base import SegmentRequest as SegmentRequest

_HOMES = {
    "AllocationError": "errors",
    "InputError": "errors",
    "SchedulerError": "errors",
    "lower_bound": "frame.bound",
    "Limits": "frame.context",
    "Outcome": "frame.evaluation",
    "evaluate": "frame.evaluation",
    "Allocation": "frame.model",
    "Frame": "frame.model",
    "Link": "radio.link",
    "read_channel": "readers.channel",
    "export_run": "report.export",
    "write_report": "report.page",
    "Run": "results.run",
    "load_run": "results.run",
    "load_scenario": "scenario.loading",
    "Scenario": "scenario.schema",
    "Feedback": "schedulers.base",
    "Scheduler": "schedulers.base",
    "RankingScheduler": "schedulers.ranking",
    "Slot": "schedulers.ranking",
    "get_scheduler": "schedulers.loading.registry",
    "simulate": "sim.simulation",
    "Comparison": "studies.compare",
    "compare": "studies.compare",
    "sweep": "studies.sweep.running",
    "plot_sweep": "studies.sweep.plot",
    "tune": "studies.tuning.study",
    "Tuning": "studies.tuning.outcome",
    "reproduce_paper": "studies.paper.study",
    "energy_bound": "analysis.bound",
    "reprice": "analysis.repricing",
    "BitrateRule": "traffic.stream.abr.base",
    "SegmentRequest": "traffic.stream.abr.base",
    "SegmentDownload": "traffic.stream.abr.base",
    "read_movie": "readers.movie",
    "read_video": "readers.video",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name in ("analysis", "plots", "testing"):
            return import_module(f"ltesim.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'ltesim' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"ltesim.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
