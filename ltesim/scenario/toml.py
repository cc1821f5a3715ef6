"""TOML text, within limits and with Windows paths as people type them."""

import re
import tomllib
import unicodedata
from typing import Any

from ltesim import limits
from ltesim.errors import InputError

_TOKEN = re.compile(
    r"""\#[^\n]* | '''.*?''' | \"\"\".*?\"\"\" | '[^'\n]*'
    | (?P<name>\bname[ \t]*=[ \t]*)?(?P<text>"(?:[^"\\\n]|\\[^\n])*+")
    | (?P<bracket>[\[\]{}]) | (?P<dotted>[\w.-]+)""",
    re.VERBOSE | re.DOTALL,
)


def parse_toml(text: str, place: str) -> dict[str, Any]:
    """The tables of a TOML text. `place` starts each error."""
    depth = 0

    def checked(token: re.Match[str]) -> str:
        nonlocal depth
        if token["bracket"]:
            depth += 1 if token["bracket"] in "[{" else -1
        if max(depth, (token["dotted"] or "").count(".")) > limits.NESTING:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"{place}, line {line}: nested deeper than {limits.NESTING} levels.")
        return _as_path(token["text"]) if token["text"] and not token["name"] else token[0]

    repaired = _TOKEN.sub(checked, text)
    try:
        return tomllib.loads(repaired)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{place} is not valid TOML: {error}.{_slip(repaired, str(error))}"
        ) from None


def _slip(text: str, error: str) -> str:
    """A word on what a word processor or a keyboard put at the place of an error, if it did."""
    if not (at := re.search(r"line (\d+), column (\d+)", error)):
        return ""
    line, column = text.split("\n")[int(at[1]) - 1], int(at[2]) - 1
    if re.fullmatch(r"\d,\d", line[column - 1 : column + 2]):
        return " Write decimals with a point."
    if not (found := line[column : column + 1]).isascii():
        return f" There is a {unicodedata.name(found, 'special character').lower()} there."
    return ""


def _as_path(quoted: str) -> str:
    r"""Read "traces\news.csv" as typed, if its escapes are illegal or give control codes."""
    if "\\" not in quoted:
        return quoted
    try:
        if tomllib.loads(f"text = {quoted}")["text"].isprintable():
            return quoted
    except tomllib.TOMLDecodeError:
        pass
    return quoted.replace("\\", "\\\\")
