"""Users' text, made safe to show."""

import re

_CONTROL = re.compile(
    "[\x00-\x1f\x7f-\x9f"
    "\u2028-\u202e\u2066-\u2069"  # these break a line, or reverse what follows
    "\ud800-\udfff]"  # bytes of a file's name that are no text
)


def code_of(character: str) -> str:
    r"""A character as Python escapes it, such as \x1b."""
    return character.encode("unicode_escape").decode()


def printable(text: str, keep: str = "") -> str:
    """The text with its control characters, but for those in `keep`, written as their codes."""
    return _CONTROL.sub(lambda found: found[0] if found[0] in keep else code_of(found[0]), text)
