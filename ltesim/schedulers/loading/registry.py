"""The schedulers that are known by name, and a fresh one for each run."""

import copy
from typing import Any

from ltesim.errors import InputError
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.loading.plugins import Family
from ltesim.schedulers.loading.plugins import is_located as is_located
from ltesim.schedulers.loading.plugins import split_file as split_file

ENTRY_POINT_GROUP = "ltesim.schedulers"

BUILT_IN = {
    "ea": "ltesim.schedulers.paper.ea:EnergyAdaptive",
    "ra": "ltesim.schedulers.paper.ra:RateAdaptive",
    "ma": "ltesim.schedulers.paper.ma:MarginAdaptive",
    "ea-pack": "ltesim.schedulers.energy.ea_pack:EnergyPack",
    "ea-burst": "ltesim.schedulers.energy.ea_burst:EnergyBurst",
    "ea-plan": "ltesim.schedulers.energy.ea_plan:EnergyPlan",
    "optimal": "ltesim.schedulers.optimal.exact:Optimal",
    "rr": "ltesim.schedulers.classic.rr:RoundRobin",
    "pf": "ltesim.schedulers.classic.pf:ProportionalFair",
    "max-rate": "ltesim.schedulers.classic.max_rate:MaxRate",
    "m-lwdf": "ltesim.schedulers.classic.m_lwdf:LargestWeightedDelay",
    "exp-pf": "ltesim.schedulers.classic.exp_pf:ExponentialFair",
    "edf": "ltesim.schedulers.classic.edf:EarliestDeadline",
    "bet": "ltesim.schedulers.classic.bet:EqualThroughput",
    "tta": "ltesim.schedulers.classic.tta:ThroughputToAverage",
    "pss": "ltesim.schedulers.classic.pss:PrioritySet",
    "cqa": "ltesim.schedulers.classic.cqa:ChannelAndQos",
    "tbfq": "ltesim.schedulers.classic.tbfq:TokenBank",
    "drr": "ltesim.schedulers.classic.drr:DeficitRoundRobin",
    "exp-rule": "ltesim.schedulers.classic.exp_rule:ExponentialRule",
    "log-rule": "ltesim.schedulers.classic.log_rule:LogRule",
    "fls": "ltesim.schedulers.classic.fls:FrameLevel",
    "qos": "ltesim.schedulers.classic.qos:PriorityFirst",
}

_SCHEDULERS = Family(
    Scheduler,  # type: ignore[type-abstract]
    noun="scheduler",
    key="scheduler",
    entry_point_group=ENTRY_POINT_GROUP,
    built_in=BUILT_IN,
)


def registered() -> dict[str, str]:
    """Every scheduler's name and `module:Class`. An installed one cannot replace a built-in."""
    return _SCHEDULERS.registered()


def get_scheduler(name: str, /, **options: Any) -> Scheduler:
    """A new scheduler, from a registered name, `module:Class` or `file.py:Class`."""
    scheduler = _construct(scheduler_class(name), options)
    if not is_located(name):
        scheduler.name = name
    return scheduler


def fresh(scheduler: str | Scheduler | type[Scheduler], options: dict[str, Any]) -> Scheduler:
    """A scheduler for one run. An instance is copied, so that no run changes it."""
    if isinstance(scheduler, str):
        return get_scheduler(scheduler, **options)
    if _SCHEDULERS.includes(scheduler):
        return _construct(scheduler, options)  # type: ignore[arg-type]
    if not isinstance(scheduler, Scheduler):
        raise InputError(f"{scheduler!r} is neither a scheduler's name nor an ltesim.Scheduler.")
    if options:
        raise InputError(f"{scheduler.name} is an instance and takes no options. Pass its class.")
    _check_changeable(type(scheduler))
    try:
        return _named(copy.deepcopy(scheduler))
    except Exception as error:
        raise InputError(
            f"{scheduler.name} cannot be copied for a fresh run: {error}. "
            "Pass its class, or open such resources in allocate."
        ) from error


def scheduler_class(name: str) -> type[Scheduler]:
    """The class behind a name. A file is run anew, so its module's state is fresh too."""
    return _SCHEDULERS.find(name)


def _named(scheduler: Scheduler) -> Scheduler:
    if not isinstance(scheduler.name, str) or not scheduler.name:
        scheduler.name = type(scheduler).__name__
    return scheduler


def _check_changeable(cls: type[Scheduler]) -> None:
    if getattr(getattr(cls, "__dataclass_params__", None), "frozen", False):
        raise InputError(f"{cls.name} cannot be a frozen dataclass, since a run sets its rng.")


def _construct(cls: type[Scheduler], options: dict[str, Any]) -> Scheduler:
    _check_changeable(cls)
    return _named(_SCHEDULERS.construct(cls, options))
