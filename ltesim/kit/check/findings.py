"""What a check finds."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from ltesim.kit.exercise import RULES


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
        return f"{self.scheduler} passes: it keeps every rule on {answered} frames{rest}."
