"""CSV files that are safe to open in a spreadsheet."""

import os
import re
from pathlib import Path

import pandas as pd

from ltesim.results.folder import draft_file

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_AFTER_SEPARATOR = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table without its index, whole or not at all.

    Text that a spreadsheet would take for a formula gets an apostrophe in front. Numbers, negative
    ones too, are left as they are.
    """
    safe = table.copy(deep=False)
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufcmM":
            column = table.iloc[:, i].astype(object)
            safe.isetitem(i, column.map(_as_text).to_numpy())
    safe.columns = pd.Index([_as_text(name) for name in table.columns])
    with draft_file(Path(path)) as draft:
        safe.to_csv(draft, index=False, encoding="utf-8", lineterminator="\r\n", compression=None)


def _as_text(value: object) -> object:
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    text = _AFTER_SEPARATOR.sub("'", value)  # in many countries a semicolon starts a new cell
    return f"'{text}" if _FORMULA.match(text) else text
