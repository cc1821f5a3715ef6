"""The folder of a study or an export, which replaces only an unchanged one of its kind."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ltesim.errors import InputError
from ltesim.results.folder import check_holds_only, replacing
from ltesim.results.store import checksum
from ltesim.results.strays import is_stray
from ltesim.version import __version__


@contextlib.contextmanager
def study_folder(
    out: str | os.PathLike[str], command: str, about: dict[str, Any]
) -> Iterator[Path]:
    """A draft to write in. It gains `<command>.json`, with `about` and each file's checksum."""
    name, kind = f"{command}.json", f"ltesim-{command}"

    def check(folder: Path) -> None:
        own = {}
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            manifest = json.loads((folder / name).read_bytes())
            if manifest["format"] == kind:
                own = {**manifest["files"], name: None}
        check_holds_only(folder, set(own), f"what `ltesim {command}` wrote")
        for path in sorted(folder.iterdir()):
            if path.name != name and not is_stray(path) and checksum(path) != own.get(path.name):
                raise InputError(
                    f"{path} was changed after `ltesim {command}` wrote it, so {folder} is left as "
                    "it is. Name another folder."
                )

    with replacing(Path(out).expanduser(), check) as draft:
        yield draft
        files = {path.name: checksum(path) for path in sorted(draft.iterdir())}
        manifest = {"format": kind, "format_version": 1, "ltesim": __version__, **about}
        text = json.dumps(manifest | {"files": files}, indent=2, default=repr)
        (draft / name).write_text(text + "\n", encoding="utf-8")
