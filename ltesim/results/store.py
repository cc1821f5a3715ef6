"""A saved run: `run.json`, and a Parquet file per table. Opening one runs no code."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ltesim.errors import InputError
from ltesim.results.folder import check_holds_only, replacing
from ltesim.results.tables import COLUMNS, to_arrow

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT = "ltesim-run"
FORMAT_VERSION = 1
MANIFEST = "run.json"


class Writer:
    """Streams tables into a draft folder."""

    def __init__(self, draft: Path, files: contextlib.ExitStack) -> None:
        self._draft, self._files = draft, files
        self._writers: dict[str, Any] = {}

    def append(self, name: str, table: "pa.Table") -> None:
        import pyarrow.parquet as pq

        if name not in self._writers:
            file = self._files.enter_context((self._draft / f"{name}.parquet").open("wb"))
            text = [key for key, kind in COLUMNS[name].items() if kind == "string"]
            self._writers[name] = self._files.enter_context(
                pq.ParquetWriter(file, table.schema, use_dictionary=text, compression="zstd")
            )
        self._writers[name].write_table(table)

    def finish(self, about: dict[str, Any], names: list[str]) -> dict[str, Any]:
        """Close the tables, and write the manifest last of all. Returns the manifest."""
        for name in names:
            if name not in self._writers:
                self.append(name, to_arrow(name))
        self._files.close()
        tables = {name: checksum(self._draft / f"{name}.parquet") for name in names}
        manifest = {**about, "format": FORMAT, "format_version": FORMAT_VERSION, "tables": tables}
        text = json.dumps(manifest, indent=2, allow_nan=False, default=repr)
        (self._draft / MANIFEST).write_text(text + "\n", encoding="utf-8")
        return manifest


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Writer]:
    """Write a run, which replaces `folder` if that is empty or holds only an earlier run."""
    with replacing(folder, check_replaceable) as draft, contextlib.ExitStack() as files:
        yield Writer(draft, files)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a saved run: {cause}.")
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] != FORMAT:
            raise KeyError("format")
        newer = manifest["format_version"] > FORMAT_VERSION
        if not newer and not (
            all(isinstance(manifest[key], dict) for key in ("summary", "scenario", "tables"))
            and manifest["tables"].keys() <= COLUMNS.keys()
        ):
            raise KeyError("tables")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or was not written by ltesim.") from None
    if newer:
        raise InputError(
            f"{folder} has format version {manifest['format_version']}, and this ltesim reads up "
            f"to {FORMAT_VERSION}. Upgrade to open it."
        )
    return manifest  # type: ignore[no-any-return]


def read_table_file(folder: Path, name: str, expected: str) -> bytes:
    """A table's file, if it is still the one that the manifest describes."""
    path = folder / f"{name}.parquet"
    if not path.is_file():
        raise InputError(f"{folder} is incomplete: {path.name} is missing.")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != expected:
        raise InputError(f"{path} is damaged, or has changed since this run was saved.")
    return content


def parse_table(content: bytes) -> "pa.Table":
    import pyarrow as pa
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.BufferReader(content)).read()


def check_replaceable(folder: Path) -> None:
    own = set()
    with contextlib.suppress(InputError):
        own = {MANIFEST, *(f"{name}.parquet" for name in read_manifest(folder)["tables"])}
    check_holds_only(folder, own, "a saved run")
