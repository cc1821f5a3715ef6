import os
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from ltesim.studies.workers import crew
from ltesim.studies.workers.pool import open_pool
from tests.studies import users

PID = "__import__('os').getpid()"


@users.posix_only
def test_workers_serve_batch_after_batch_outlive_errors_and_end_with_the_pool():
    with open_pool(1) as pool:
        first = dict(pool.run(eval, [PID, "1 / 0"]))
        second = dict(pool.run(eval, [PID]))
    assert isinstance(first["1 / 0"], ZeroDivisionError)
    assert first[PID] == second[PID] != os.getpid()
    assert not users.is_alive(first[PID])


def test_no_executor_has_more_processes_than_the_61_that_windows_allows(monkeypatch):
    class AsOnWindows(ThreadPoolExecutor):
        def __init__(self, processes, **_):
            assert processes <= 61
            super().__init__(processes)

        def shutdown(self, kill_workers):
            super().shutdown()

    all_at_once = Barrier(70, timeout=60)
    monkeypatch.setattr(crew, "ProcessPoolExecutor", AsOnWindows)
    monkeypatch.setattr(crew, "_call", lambda message: all_at_once.wait())
    with open_pool(70) as pool:
        assert {place for _, place in pool.run(abs, range(70))} == set(range(70))
