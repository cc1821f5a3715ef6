"""A run for other programs: its tables as CSV, and its timeline for Perfetto."""

import os
from pathlib import Path

import pandas as pd

from ltesim.analysis.window import RunLike, Window, as_run
from ltesim.errors import InputError, suggest
from ltesim.report.output import replacing_file
from ltesim.report.trace import SIGNATURE, write_trace
from ltesim.results.run import table_names
from ltesim.results.spreadsheet import write_csv
from ltesim.results.study_folder import study_folder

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
    with study_folder(target, "export", {"scenario": window.run.scenario}) as draft:
        if format != "trace":
            write_csv(pd.DataFrame([window.run.summary]), draft / "summary.csv")
            for name in table_names(window.run):
                write_csv(getattr(window.run, name), draft / f"{name}.csv")
        if format != "csv":
            with (draft / "trace.json").open("w", encoding="utf-8", newline="\n") as file:
                write_trace(window, file)
        names = sorted(path.name for path in draft.iterdir())
    return [target / name for name in [*names, "export.json"]]
