"""The errors that users meet. Each message names the place and the cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument cannot be used. The command line exits with status 2."""


class AllocationError(ValueError):
    """An allocation breaks a rule of the frame. `rule` is its name in `ltesim check`."""

    def __init__(self, message: str, rule: str = "shape") -> None:
        super().__init__(message)
        self.rule = rule


class SchedulerError(RuntimeError):
    """A scheduler raised or broke a rule. The command line exits with status 1."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a mistyped one, or else all of them."""
    choices = sorted(known)
    if near := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {near[0]}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."
