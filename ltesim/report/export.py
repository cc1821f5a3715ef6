"""A run for other programs: its tables as CSV, and its timeline for Perfetto."""

import json
import os
from pathlib import Path

import pandas as pd

from ltesim.errors import InputError, suggest
from ltesim.report.output import replacing_file
from ltesim.report.trace import SIGNATURE, write_trace
from ltesim.results.analysis.window import RunLike, Window, as_run
from ltesim.results.folder import replacing
from ltesim.results.spreadsheet import write_csv
from ltesim.results.store import checksum

_FORMAT, _INDEX, _TRACE = "ltesim-export", "export.json", "trace.json"
_KINDS = ("csv", "trace")


def export_run(
    run: RunLike,
    out: str | os.PathLike[str],
    format: str | None = None,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> list[Path]:
    """Write a folder of CSV files and trace.json, or only those of one `format`: "csv" or "trace".

    An `out` that ends in .json gets the trace alone. The window limits the trace, not the tables.
    Only an earlier, unchanged export is replaced. Returns the files written.
    """
    target, window = Path(out).expanduser(), Window(as_run(run), start_s, end_s)
    if format is not None and format not in _KINDS:
        raise InputError(f"There is no export format {format!r}. {suggest(str(format), _KINDS)}")
    if format == "csv" and (start_s or end_s is not None):
        raise InputError("A window limits only the trace. The CSV tables are always whole.")
    suffix = target.suffix.lower()
    if suffix == ".csv" or (suffix == ".json" and format == "csv"):
        raise InputError(f"{target}: CSV takes a file for each table, so name a folder.")
    if suffix == ".json":
        with replacing_file(target, SIGNATURE, "trace") as file:
            write_trace(window, file)
        return [target]
    with replacing(target, _check_replaceable) as draft:
        if format != "trace":
            write_csv(pd.DataFrame([window.run.summary]), draft / "summary.csv")
            for name in window.run._table_names():
                write_csv(getattr(window.run, name), draft / f"{name}.csv")
        if format != "csv":
            with (draft / _TRACE).open("w", encoding="utf-8", newline="\n") as file:
                write_trace(window, file)
        files = {path.name: checksum(path) for path in sorted(draft.iterdir())}
        index = {"format": _FORMAT, "format_version": 1, "files": files}
        text = json.dumps(index | {"scenario": window.run.scenario}, indent=2, default=repr)
        (draft / _INDEX).write_text(text + "\n", encoding="utf-8")
    return [target / name for name in [*files, _INDEX]]


def _check_replaceable(folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so an export cannot go there. Name a folder.")
    try:
        index = json.loads((folder / _INDEX).read_bytes())
        own = {**index["files"], _INDEX: None} if index["format"] == _FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        own = {}
    for path in sorted(folder.iterdir()):
        if path.name not in own or not path.is_file():
            cause = "is not part of an earlier export"
        elif own[path.name] not in (None, checksum(path)):
            cause = "was changed after it was exported"
        else:
            continue
        raise InputError(f"{path} {cause}, so {folder} is left as it is. Name another folder.")
