"""The results of one simulation."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ltesim.errors import InputError
from ltesim.frame.codec import decode
from ltesim.frame.model import Allocation, Frame
from ltesim.results import store
from ltesim.results.card import card
from ltesim.results.migration import Loaders, migrated
from ltesim.results.tables import to_arrow, to_pandas

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


class _Table:
    """An attribute that turns a table into a DataFrame when first asked for.

    A table needs only this and its entry in `COLUMNS`. `advice` is for a run that lacks it.
    """

    def __init__(self, advice: str = "") -> None:
        self._advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: "Run", owner: type) -> "pd.DataFrame":
        if run is None:
            return self
        if self._name not in run._tables:
            raise InputError(f"This run has no {self._name} table. {self._advice}".rstrip())
        frame = vars(run)[self._name] = to_pandas(self._name, run._tables[self._name]())
        return frame


@dataclass(frozen=True)
class _OnDisk:
    """Loads a streamed run's table, if its folder still holds that run."""

    folder: Path
    name: str
    checksum: str

    def __call__(self) -> "pa.Table":
        return store.parse_table(self.content())

    def content(self) -> bytes:
        try:
            return store.read_table_file(self.folder, self.name, self.checksum)
        except InputError:
            cause = None if self.folder.exists() else f"{self.folder} was moved or removed"
            with contextlib.suppress(InputError):
                if store.read_manifest(self.folder)["tables"].get(self.name) != self.checksum:
                    cause = f"Another run replaced {self.folder}"
            if cause is None:
                raise
        raise InputError(
            f"{cause}, so this run's {self.name} table is no longer there. Give each run a folder "
            "of its own, or open it with load_run, which reads all its tables at once."
        )


class Run:
    """What `simulate` and `load_run` return. docs/reference/results.md describes the tables."""

    devices = _Table()
    flows = _Table()
    states = _Table()
    frames = _Table()
    pictures = _Table()
    transfers = _Table()
    segments = _Table()
    cells = _Table()
    handovers = _Table()
    routes = _Table()
    log = _Table()
    grants = _Table("Simulate it with record.grants = true.")
    channel = _Table("Simulate it with record.channel = true.")

    def __init__(
        self, about: dict[str, Any], tables: Mapping[str, Callable[[], "pa.Table"]]
    ) -> None:
        self._about, self._tables = about, dict(tables)

    @property
    def summary(self) -> dict[str, Any]:
        """The totals. A figure that does not exist, such as the delay of no pictures, is None."""
        return self._about["summary"]  # type: ignore[no-any-return]

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it was run, with its defaults filled in."""
        return self._about["scenario"]  # type: ignore[no-any-return]

    @property
    def notes(self) -> list[str]:
        """What had to be assumed, such as a trace's picture rate."""
        return list(self._about.get("notes", ()))

    @property
    def captured_frames(self) -> list[int]:
        """The frames that `capture` has: those of `record.frames`, or else the middle one."""
        return list(dict.fromkeys(self._tables["captures"]()["frame"].to_pylist()))

    def capture(self, index: int, cell: int | None = None) -> tuple[Frame, Allocation]:
        """A frame as a cell's scheduler saw it, and its answer. By default, the first cell's."""
        for row in self._tables["captures"]().to_pylist():
            if row["frame"] == index and cell in (None, row["cell"]):
                frame, allocation, _ = decode(row["json"], f"Frame {index}")
                assert allocation is not None
                return frame, allocation
        if index in self.captured_frames:
            raise InputError(f"No cell {cell} ever serves a device. See this run's cells table.")
        raise InputError(
            f"This run captured frames {self.captured_frames}, not {index}. "
            f"Simulate it with record.frames = [{index}]."
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the run, whole or not at all. A folder that holds anything else is refused."""
        tables = {name: load() for name, load in self._tables.items()}
        with store.writing(Path(folder).expanduser()) as writer:
            for name, table in tables.items():
                writer.append(name, table)
            writer.finish(self._about, list(tables))
        self._tables = {name: partial(_same, table) for name, table in tables.items()}

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the tables themselves, since it may outlive their folder."""
        tables = {
            name: partial(store.parse_table, load.content()) if isinstance(load, _OnDisk) else load
            for name, load in self._tables.items()
        }
        return vars(self) | {"_tables": tables}

    def __repr__(self) -> str:
        return (
            "<Run of {scheduler}: {devices} devices for {duration_s:g} s, {device_energy_j:.4g} J, "
            "{delivered_bits:,} of {offered_bits:,} bits delivered, {late_share:.2%} late>"
        ).format_map(self.summary)

    def _repr_html_(self) -> str:
        return card(self.summary, table_names(self), self.notes)


class Contents(NamedTuple):
    """All that a run holds: what its manifest says, and a loader for each table."""

    about: dict[str, Any]
    tables: dict[str, Callable[[], "pa.Table"]]


def contents_of(run: Run) -> Contents:
    return Contents(run._about, run._tables)


def table_names(run: Run) -> list[str]:
    """The tables that a run has as attributes."""
    return [name for name in run._tables if name in vars(Run)]


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a saved run. All its files are read and checked at once."""
    manifest, contents = store.read_run(Path(folder).expanduser())
    tables: Loaders = {name: partial(store.parse_table, data) for name, data in contents.items()}
    return Run(*migrated(manifest, tables))


def streamed_run(folder: Path, manifest: dict[str, Any]) -> Run:
    """A run that was just streamed to disk. Its tables stay there until they are asked for."""
    sums = manifest["tables"].items()
    return Run(manifest, {name: _OnDisk(folder, name, sum_) for name, sum_ in sums})


def collected_run(about: dict[str, Any], parts: Mapping[str, list[Any]]) -> Run:
    """A run from the Rows that were kept in memory for each table."""
    return Run(about, {name: partial(_joined, name, rows) for name, rows in parts.items()})


def _same(table: "pa.Table") -> "pa.Table":
    return table


def _joined(name: str, parts: list[Any]) -> "pa.Table":
    import pyarrow as pa

    return pa.concat_tables([to_arrow(name), *(to_arrow(name, rows) for rows in parts)])
