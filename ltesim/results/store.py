"""A saved run: `run.json`, and a Parquet file per table. Opening one runs no code."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ltesim.errors import InputError
from ltesim.results import version_1
from ltesim.results.folder import check_holds_only, naming, replacing
from ltesim.results.strays import is_stray
from ltesim.results.tables import COLUMNS, to_arrow

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT = "ltesim-run"
FORMAT_VERSION = 2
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
        manifest["checksum"] = manifest_checksum(manifest)
        text = json.dumps(manifest, indent=2, allow_nan=False, default=repr)
        (self._draft / MANIFEST).write_text(text + "\n", encoding="utf-8")
        return manifest


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Writer]:
    """Write a run, which replaces `folder` if that is empty or holds only an earlier run."""
    with replacing(folder, check_replaceable) as draft, contextlib.ExitStack() as files:
        yield Writer(draft, files)


def checksum(path: Path) -> str:
    """Of a file. A movie's folder counts by its manifests, and by its other files' sizes."""
    if path.is_dir():
        listed = {
            file.relative_to(path).as_posix(): checksum(file)
            if file.suffix.lower() in (".mpd", ".m3u8")
            else file.stat().st_size
            for file in sorted(path.rglob("*"))
            if file.is_file() and not is_stray(file)
        }
        return hashlib.sha256(json.dumps(listed).encode()).hexdigest()
    with naming(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def manifest_checksum(manifest: dict[str, Any]) -> str:
    """The SHA-256 of all else that a manifest says, whatever its spacing, order, or 1 for 1.0."""

    def number(text: str) -> float:
        return int(value) if (value := float(text)).is_integer() else value

    content = {key: value for key, value in manifest.items() if key != "checksum"}
    plain = json.loads(json.dumps(content, default=repr), parse_float=number)
    text = json.dumps(plain, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def read_run(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """A run's manifest and each table's file, if all are as they were saved."""
    manifest = read_manifest(folder)
    files = {name: read_table_file(folder, name, sum_) for name, sum_ in manifest["tables"].items()}

    def read(name: str, columns: list[str]) -> dict[str, Any]:
        table = parse_table(files[name], columns)
        return {key: table[key].to_numpy() for key in columns}

    fault = None
    try:
        if manifest["format_version"] > 1 or "checksum" in manifest:
            if manifest.get("checksum") != manifest_checksum(manifest):
                fault = "it does not match its checksum"
        else:
            fault = next(version_1.faults(manifest, read), None)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        fault = "it does not describe these tables"
    if fault:
        raise InputError(
            f"{folder / MANIFEST} is damaged, or has changed since this run was saved: {fault}."
        )
    return manifest, files


def read_manifest(folder: Path) -> dict[str, Any]:
    """Enough to know a run and its files. Only `read_run` checks what else the manifest says."""
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a saved run: {cause}.")
    content = _read_own(path)
    try:
        manifest = json.loads(content)
        version = manifest["format_version"]
        if manifest["format"] != FORMAT or type(version) is not int or version < 1:
            raise KeyError("format")
        if version <= FORMAT_VERSION and not (
            all(isinstance(manifest[key], dict) for key in ("summary", "scenario", "tables"))
            and manifest["tables"].keys() <= COLUMNS.keys()
        ):
            raise KeyError("tables")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or was not written by ltesim.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this ltesim reads up to "
            f"{FORMAT_VERSION}. Upgrade to open it."
        )
    return manifest  # type: ignore[no-any-return]


def read_table_file(folder: Path, name: str, expected: str) -> bytes:
    """A table's file, if it is still the one that the manifest describes."""
    path = folder / f"{name}.parquet"
    if not path.is_file():
        raise InputError(f"{folder} is incomplete: {path.name} is missing.")
    content = _read_own(path)
    if hashlib.sha256(content).hexdigest() != expected:
        raise InputError(f"{path} is damaged, or has changed since this run was saved.")
    return content


def _read_own(path: Path) -> bytes:
    """A file of a run, which must not lead out of the run's folder."""
    if path.resolve().parent != path.parent.resolve():
        raise InputError(
            f"{path} is a link to a file outside the run, so it is not read. If you trust it, "
            "copy the run with its links followed, as cp -rL does."
        )
    with naming(path):
        return path.read_bytes()


def parse_table(content: bytes, columns: list[str] | None = None) -> "pa.Table":
    import pyarrow as pa
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.BufferReader(content)).read(columns)


def check_replaceable(folder: Path) -> None:
    own = set()
    with contextlib.suppress(InputError):
        own = {MANIFEST, *(f"{name}.parquet" for name in read_manifest(folder)["tables"])}
    check_holds_only(folder, own, "a saved run")
