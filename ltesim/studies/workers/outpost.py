"""What a study keeps on a Dask worker: its crew, and a mirror of the client's files."""

import tempfile
import threading
from collections.abc import Mapping
from typing import Any

from ltesim.studies.workers.crew import Crew, mirrored

_IDLE_S = 60
"""A worker whose client was killed tidies up after this long."""


class _Outpost:
    def __init__(self) -> None:
        self.mirror = tempfile.TemporaryDirectory(prefix="ltesim-", ignore_cleanup_errors=True)
        self.crew = Crew(self.mirror.name)
        self.running = 0
        self.timer = threading.Timer(0, lambda: None)


_lock = threading.RLock()
_outposts: dict[str, _Outpost] = {}


def ltesim_run(token: str, message: bytes, files: Mapping[str, bytes]) -> Any:
    """Call a pickled function for the study `token`. Dask names its tasks after this function."""
    with _lock:
        post = _outposts[token] = _outposts.get(token) or _Outpost()
        post.timer.cancel()
        post.running += 1
    try:
        with _lock:
            for name, content in files.items():
                if not (path := mirrored(name, post.mirror.name)).exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
        return post.crew.call(message)
    finally:
        with _lock:
            post.running -= 1
            if not post.running:
                post.timer = threading.Timer(_IDLE_S, dismiss, [token, True])
                post.timer.daemon = True
                post.timer.start()


def dismiss(token: str, only_if_idle: bool = False) -> None:
    """End a study's processes on this machine, and remove the files that it sent."""
    with _lock:
        if (post := _outposts.get(token)) and not (only_if_idle and post.running):
            del _outposts[token]
            post.crew.close()
            post.mirror.cleanup()
