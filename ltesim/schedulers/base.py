"""The interface of every scheduler, built in or not."""

import importlib
import traceback
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.errors import AllocationError, InputError, SchedulerError
from ltesim.frame.model import Allocation, Frame
from ltesim.frame.validation import validate

_PACKAGE = Path(__file__).parent.parent


@dataclass(frozen=True, eq=False)
class Feedback:
    """What came of a frame. Arrays have shape (devices,)."""

    frame: Frame
    sent_bits: FloatArray
    """Bits that went out from the queue, without padding or HARQ's repeats."""
    delivered_bits: IntArray
    """Bits of the pictures that are now complete, on time and decodable, and of downloads."""
    dropped_bits: IntArray
    wake_slots: IntArray
    """The frame's slots in which the device received, retransmissions included."""
    block_errors: IntArray
    """Transport blocks that failed to decode."""


class Scheduler(ABC):
    """Turns a Frame into an Allocation.

    Options are the keyword arguments of `__init__`; their annotations check a scenario's values.
    State may be kept on `self`: each run works on a fresh copy.
    """

    name: str = "Scheduler"
    """What results call it. The class's name, unless the class sets another."""
    uses_slot_energy: bool = True
    """A class that never reads `frame.slot_energy_j` may say so, and its runs can then be
    re-priced with another receive power. Subclasses do not inherit the claim."""
    uses_profiles: bool = False
    """A class that sets this is shown `frame.profiles`. Its runs cannot be re-priced."""
    skips_empty_frames: bool = False
    """A class may say that it need not see a frame in which no device that listens has demand,
    nor the gain of a device that cannot be served. Subclasses do not inherit the claim."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.name = vars(cls).get("name", cls.__name__)
        cls.uses_slot_energy = vars(cls).get("uses_slot_energy", True)
        cls.skips_empty_frames = vars(cls).get("skips_empty_frames", False)

    @abstractmethod
    def allocate(self, frame: Frame) -> Allocation:
        """Give out the frame's blocks and power."""

    def feedback(self, feedback: Feedback) -> None:  # noqa: B027
        """Hear what came of the last allocation. A run calls it before the next frame."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers from the run's seed, once `__init__` is over, unless that sets its own."""
        self._stand_in = np.random.default_rng(0)
        return self._stand_in

    def log(self, **values: float) -> None:
        """Keep numbers of this frame in the run's `log` table."""
        for name, value in values.items():
            if isinstance(value, str) or np.ndim(value) or value is None:
                raise TypeError(f"log takes one number for each name, but {name} is {value!r}.")
            self._logged[name] = float(value)

    @cached_property
    def _logged(self) -> dict[str, float]:
        return {}


def prepare(scheduler: Scheduler, rng: np.random.Generator) -> None:
    """Make a fresh scheduler ready for a run."""
    if vars(scheduler).get("rng") is vars(scheduler).get("_stand_in"):
        scheduler.rng = rng
    scheduler._logged.clear()


def logged(scheduler: Scheduler) -> dict[str, float]:
    """What a scheduler has logged since this was last cleared."""
    return scheduler._logged


def checked_allocation(scheduler: Scheduler, frame: Frame) -> Allocation:
    """A scheduler's answer once validated. Any fault becomes a SchedulerError that names it."""
    try:
        allocation = scheduler.allocate(frame)
    except InputError as error:  # such as a frame that is too large for it
        raise InputError(f"{place_of(scheduler, frame)}: {error}") from None
    except (Exception, SystemExit) as error:
        raise failure(place_of(scheduler, frame), error) from error
    try:
        return validate(frame, allocation)
    except AllocationError as error:
        raise SchedulerError(f"{place_of(scheduler, frame)}: {error}") from None


class _Named(Protocol):
    @property
    def name(self) -> str: ...


def place_of(scheduler: _Named, frame: Frame) -> str:
    return f"{scheduler.name}, frame {frame.index} ({frame.time_s:g} s)"


def failure(place: str, error: BaseException) -> SchedulerError:
    """The error for an exception in a scheduler, with the traceback of its own code."""
    if isinstance(error, AllocationError | SchedulerError):
        return SchedulerError(f"{place}: {error}")
    lines = traceback.format_list(own_calls(error)) + traceback.format_exception_only(error)
    return SchedulerError(f"{place}: raised {type(error).__name__}\n{''.join(lines).rstrip()}")


def own_calls(error: BaseException) -> list[traceback.FrameSummary]:
    """An exception's traceback without ltesim's calls, unless it has no others."""
    stack = traceback.extract_tb(error.__traceback__)
    own = [
        call
        for call in stack
        if _PACKAGE not in Path(call.filename).parents
        and not call.filename.startswith(("<frozen importlib", importlib.__file__))
    ]
    return own if own or isinstance(error, SyntaxError) else stack[1:]
