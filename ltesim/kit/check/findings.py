"""What a check finds."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Literal

from ltesim.frame.limits import UNLIMITED, trim
from ltesim.frame.model import Allocation, Frame
from ltesim.frame.validation import validate
from ltesim.kit.exercise import RULES

LIMITS = {
    "block_groups": "block groups",
    "block_power": "a block's power",
    "control_channel": "the control channel",
}


def limits_passed(answers: Iterable[tuple[Frame, Allocation | None]]) -> dict[str, int] | None:
    """In how many slots legal answers pass each limit; None if no frame has any."""
    breaches = [
        trim(frame, validate(frame, answer))[1]
        for frame, answer in answers
        if answer and frame.limits != UNLIMITED
    ]
    return {name: sum(getattr(b, name) for b in breaches) for name in LIMITS} if breaches else None


def broken(rule: str, message: str) -> str:
    return f'Rule "{rule}" is broken. {RULES[rule]}\n{message}'


@dataclass(frozen=True)
class CaseResult:
    case: str
    frames: int
    status: Literal["passed", "failed", "declined"]
    """A case is declined when all of its frames are."""
    rule: str | None = None
    declined_frames: int = 0
    declined_because: str | None = None
    served_share: float | None = None
    """Of the bits asked for; None where there are none, or there is a full buffer."""
    median_ms: float | None = None
    limits_passed: dict[str, int] | None = None
    """In how many slots each of the station's limits was passed; None where there are none."""


@dataclass(frozen=True)
class Distance:
    """A scheduler's means over the frames of a case in which `ea` serves everyone."""

    case: str
    frames: int
    scheduler: str
    served_share: float
    device_energy_j: float
    transmit_energy_j: float
    over_ea: float
    over_ea_pack: float
    over_bound: float


@dataclass(frozen=True)
class Failure:
    rule: str
    case: str
    message: str
    shrunk_to: str
    file: str | None
    command: str | None
    note: str | None = None

    def __str__(self) -> str:
        lines = [
            broken(self.rule, self.message),
            f'Found in the case "{self.case}". It shows with {self.shrunk_to}.',
            self.command and f"Replay and draw it:\n  {self.command}",
            self.note,
        ]
        return "\n".join(filter(None, lines))


@dataclass(frozen=True)
class Report:
    scheduler: str
    options: dict[str, Any]
    seed: int
    cases: list[CaseResult]
    distances: list[Distance]
    failures: list[Failure]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def limits_passed(self) -> dict[str, int]:
        """In how many slots of all cases each limit was passed, for those that were."""
        totals = {
            name: sum((case.limits_passed or {}).get(name, 0) for case in self.cases)
            for name in LIMITS
        }
        return {name: slots for name, slots in totals.items() if slots}

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, **asdict(self)}

    def __str__(self) -> str:
        if self.failures:
            failed = sum(case.status == "failed" for case in self.cases)
            verdict = f"{self.scheduler} fails {failed} of {len(self.cases)} cases."
            return "\n\n".join([verdict, *map(str, self.failures)])
        declined = sum(case.declined_frames for case in self.cases)
        answered = sum(case.frames for case in self.cases) - declined
        rest = f", and declines {declined}" if declined else ""
        verdict = f"{self.scheduler} passes: it keeps every rule on {answered} frames{rest}."
        if not (passed := self.limits_passed):
            return verdict
        counts = ", ".join(f"{LIMITS[name]} in {slots}" for name, slots in passed.items())
        return (
            f"{verdict}\nIt goes past a station's limits, by number of slots: {counts}.\n"
            "That is no failure: a station with limits trims the allocation, and bits are lost. "
            "See frame.limits."
        )
