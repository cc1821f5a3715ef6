"""Finds the files that a scenario names, on whichever system it was written."""

import os
import unicodedata
from pathlib import Path, PureWindowsPath


def find_file(name: str, folder: Path, or_folder: bool = False) -> Path | None:
    """The file at `name`, taken from `folder` unless it is absolute.

    Backslashes, letter case and the way accents are composed are forgiven, since Windows and macOS
    forgive them, as long as only one file matches.
    """
    exists = os.path.exists if or_folder else os.path.isfile
    if exists(exact := folder / os.path.expanduser(name)):
        return exact
    path = folder
    for part in PureWindowsPath(name).parts:
        if part == "\\":
            path = Path("/")
        elif os.path.exists(path / part):
            path /= part
        else:
            try:
                matches = [entry for entry in os.listdir(path) if _folded(entry) == _folded(part)]
            except OSError:
                return None
            if len(matches) != 1:
                return None
            path /= matches[0]
    return path if exists(path) else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
