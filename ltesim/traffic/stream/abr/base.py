"""The interface of every bit-rate rule, built in or not."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ltesim.traffic.stream.movie import Movie


@dataclass(frozen=True)
class SegmentRequest:
    """What a player knows when it is about to ask for a segment."""

    movie: Movie
    segment: int
    buffer_s: float
    max_buffer_s: float
    """The high mark, without any stretching by a preset."""
    last_level: int
    rng: np.random.Generator
    """The viewer's own random numbers, from the run's seed."""

    @property
    def duration_s(self) -> float:
        return self.movie.duration_s(self.segment)


@dataclass(frozen=True)
class SegmentDownload:
    """How a segment came."""

    level: int
    bits: int
    duration_s: float
    """Of the movie in it."""
    latency_s: float
    """From the request to the first bit."""
    transfer_s: float
    """From the first bit to the last, and at least one slot."""


class BitrateRule(ABC):
    """Chooses each segment's level.

    Options are the keyword arguments of `__init__`; their annotations check a scenario's values.
    State may be kept on `self`: each viewer has an instance of its own.
    """

    name: str = "BitrateRule"
    """What messages call it. The class's name, unless the class sets another."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.name = vars(cls).get("name", cls.__name__)

    def first(self, movie: Movie) -> int:
        """The level of the first segment, of whose way nothing is known."""
        return 0

    @abstractmethod
    def choose(self, request: SegmentRequest) -> int:
        """The level of any later segment."""

    def feedback(self, download: SegmentDownload) -> None:  # noqa: B027
        """Hear how the last segment came. A player calls it before the next choice."""
