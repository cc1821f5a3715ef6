"""A worker process. It reads jobs from standard input and answers on standard output."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import IO, Any

from ltesim.compiled import announcing_compiles
from ltesim.errors import InputError, SchedulerError
from ltesim.scenario.schema import validated
from ltesim.studies.contenders import Contender
from ltesim.studies.trial import Trial
from ltesim.studies.workers.checksums import ltesim_checksum, snapshot
from ltesim.studies.workers.jobs import Job
from ltesim.studies.workers.processes import Order, Reply, mirrored
from ltesim.studies.workers.state import restore

_FILES: dict[str, str] = {}
"""Where each of the users' modules came from, in the jobs so far."""


def serve() -> None:
    """Run jobs until the parent ends, however it does."""
    if sys.platform == "linux":  # this works even inside compiled code, where no thread can run
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
    orders, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a scheduler prints
    inbox: queue.SimpleQueue[tuple[bytes, str | None]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, inbox), daemon=True).start()
    code = ltesim_checksum()
    with announcing_compiles():
        while True:
            message, mirror = inbox.get()
            reply = _answer(pickle.loads(message), mirror, code)
            sys.stdout.flush()
            pickle.dump(reply, replies)
            replies.flush()


def _listen(orders: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(orders))
    os._exit(0)


def _answer(order: Order, mirror: str | None, code: str) -> Reply:
    job, import_path = order.job, list(sys.path)
    try:
        if job.ltesim != code:
            raise InputError("A worker has other ltesim code than the sweep began with.")
        _check_unchanged(job, mirror)
        result = _trial(order, mirror).run()
        _check_unchanged(job, mirror)
    except (InputError, SchedulerError) as error:
        return Reply(error=str(error), bad_input=isinstance(error, InputError))
    except OSError as error:
        return Reply(error=f"{job.label}: {error}", bad_input=True)
    except BaseException:
        return Reply(error=f"{job.label}: {traceback.format_exc().rstrip()}")
    finally:
        sys.path[:] = import_path
    return Reply(result)


def _trial(order: Order, mirror: str | None) -> Trial:
    job = order.job
    folder = mirrored(job.folder, mirror)
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    sys.path[:0] = [str(mirrored(root, mirror)) for root in job.sources.roots]
    _forget_namesakes(job)
    sys.path_importer_cache.clear()  # files may have arrived since the last job
    restore(job.state)
    found = {name: mirrored(file.path, mirror) for name, file in job.named.items()}
    scenario = validated(job.settings, job.place, folder, found)
    scheduler = pickle.loads(job.pickled) if job.pickled else scenario.scheduler.kind
    return Trial(scenario, Contender(job.label, scheduler), order.seed, order.out)


def _forget_namesakes(job: Job) -> None:
    """Drop the modules of an earlier job whose names this one uses for other files."""
    for name, file in job.sources.code.items():
        if file not in job.named.values() and _FILES.setdefault(name, file.path) != file.path:
            _FILES[name], top = file.path, name.partition("/")[0].removesuffix(".py")
            for module in [one for one in sys.modules if one.partition(".")[0] == top]:
                del sys.modules[module]


def _check_unchanged(job: Job, mirror: str | None) -> None:
    """A result is kept under the checksums of its files, so it must come from those very files."""
    for file in sorted(job.files):
        if snapshot(mirrored(file.path, mirror)).checksum != file.checksum:
            raise InputError(f"{file.path} has changed since the sweep began.")
    for name, checksum in job.sources.installed.items():
        paths = filter(os.path.isfile, (os.path.join(root, name) for root in sys.path))
        if (path := next(paths, None)) is None or snapshot(path).checksum != checksum:
            raise InputError(f"A worker does not have the same {name} installed.")
