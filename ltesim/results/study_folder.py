"""The folder of a study's figures and tables, which replaces only an earlier one of its kind."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ltesim.results.folder import check_holds_only, replacing
from ltesim.version import __version__


@contextlib.contextmanager
def study_folder(
    out: str | os.PathLike[str], command: str, about: dict[str, Any]
) -> Iterator[Path]:
    """A draft to write in. It gains `<command>.json`, which lists the files and holds `about`."""
    name, kind = f"{command}.json", f"ltesim-{command}"

    def check(folder: Path) -> None:
        own = set()
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            manifest = json.loads((folder / name).read_bytes())
            if manifest["format"] == kind:
                own = {name, *manifest["files"]}
        check_holds_only(folder, own, f"what `ltesim {command}` wrote")

    with replacing(Path(out).expanduser(), check) as draft:
        yield draft
        files = sorted(path.name for path in draft.iterdir())
        manifest = {"format": kind, "ltesim": __version__, **about, "files": files}
        (draft / name).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
