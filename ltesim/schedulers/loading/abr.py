"""The bit-rate rules that are known by name, and fresh ones for viewers."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ltesim.schedulers.loading.plugins import Family
from ltesim.traffic.stream.abr.base import BitrateRule

RULES = Family(
    BitrateRule,  # type: ignore[type-abstract]
    noun="bit-rate rule",
    key="abr",
    entry_point_group="ltesim.abr",
    built_in={
        "throughput": "ltesim.traffic.stream.abr.throughput:ThroughputRule",
        "fixed": "ltesim.traffic.stream.abr.fixed:Fixed",
        "bola": "ltesim.traffic.stream.abr.bola:Bola",
        "bba": "ltesim.traffic.stream.abr.bba:BufferBased",
        "mpc": "ltesim.traffic.stream.abr.mpc:ModelPredictive",
    },
)


def rule_maker(name: str, /, **options: Any) -> Callable[[], BitrateRule]:
    """Loads a name, `module:Class` or `file.py:Class` once. Each call then gives a fresh rule."""
    return partial(RULES.construct, RULES.find(name), options)
