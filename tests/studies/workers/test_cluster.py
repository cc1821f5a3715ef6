"""Sweeps on a real Dask scheduler and workers, started here on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import pytest

import ltesim
from ltesim.studies.workers import cluster as module
from tests.studies import users

distributed = pytest.importorskip("distributed")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, role, *options, **environment):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"TMPDIR": str(self.folder)} | environment
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment))
        return self.processes[-1]

    def start_worker(self, nanny="--no-nanny", **environment):
        return self.start("worker", self.address, "--nthreads", "1", nanny, **environment)

    def wait_for(self, count):
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)


@pytest.fixture
def cluster(marks, tmp_path):
    cluster = Cluster(tmp_path / "elsewhere")
    cluster.folder.mkdir()
    about = cluster.folder / "scheduler.json"
    try:
        cluster.start("scheduler", "--port", "0", "--scheduler-file", str(about))
        users.eventually(lambda: about.exists() and about.read_text().endswith("}"), 120)
        cluster.address = json.loads(about.read_text())["address"]
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@users.posix_only
@pytest.mark.slow
def test_a_cluster_gives_the_same_table_with_no_shared_folder_and_a_worker_lost(cluster, marks):
    workers = {worker.pid: worker for worker in (cluster.start_worker(), cluster.start_worker())}
    cluster.wait_for(2)
    (marks / "hold-4").touch()
    with ThreadPoolExecutor(1) as thread:
        sweeping = thread.submit(users.standard_sweep, cluster=cluster.address)
        try:
            held = users.held(marks)
            for name in ("code", "inputs"):
                Path(name).rename(f"hidden-{name}")
            workers[int(subprocess.check_output(["ps", "-o", "ppid=", "-p", str(held)]))].kill()
            users.eventually(lambda: not users.is_alive(held), 10)
        finally:
            (marks / "hold-4").unlink()
        table = sweeping.result(300)
    ran = {int(mark.name.split("-")[1]): mark.read_text() for mark in marks.glob("run-*")}
    assert all(Path(file).is_relative_to(cluster.folder) for file in ran.values())
    assert not any(map(users.is_alive, ran))
    assert not any(Path(file).exists() for pid, file in ran.items() if pid != held)
    for name in ("code", "inputs"):
        Path(f"hidden-{name}").rename(name)
    users.assert_is_standard(table)


@pytest.mark.slow
def test_a_worker_with_other_code_or_libraries_is_refused_at_the_start_and_when_it_joins_late(
    cluster, tmp_path, monkeypatch
):
    other = tmp_path / "other" / "ltesim"
    shutil.copytree(Path(ltesim.__file__).parent, other)
    with (other / "clock.py").open("a") as file:
        file.write("PATCHED = True\n")
    (other.parent / "numba-0.1.dist-info").mkdir()
    (other.parent / "numba-0.1.dist-info/METADATA").write_text("Name: numba\nVersion: 0.1\n")
    cluster.start_worker("--nanny", PYTHONPATH=str(other.parent))  # whose worker is a daemon
    cluster.wait_for(1)
    fault = f"other ltesim code and Numba 0.1, not {version('numba')}"
    with pytest.raises(ltesim.InputError, match=f"1 of the 1 workers .* has {fault}"):
        ltesim.sweep("cell.toml", cluster=cluster.address)
    monkeypatch.setattr(module, "_check_workers", lambda client, address: None)
    with pytest.warns(RuntimeWarning, match=f"A worker has {fault}"):
        ltesim.sweep("cell.toml", cluster=cluster.address)


@users.posix_only
@pytest.mark.slow
def test_a_frozen_worker_neither_stalls_a_sweep_nor_is_blamed_for_its_code(
    cluster, monkeypatch, caplog
):
    frozen, _ = cluster.start_worker(), cluster.start_worker()
    cluster.wait_for(2)
    frozen.send_signal(signal.SIGSTOP)
    monkeypatch.setattr(module, "_ANSWER_S", 2)
    monkeypatch.setattr(module, "_FROZEN_S", 5)
    users.assert_is_standard(users.standard_sweep(cluster=cluster.address))
    assert "Not every worker" in caplog.text
    assert caplog.text.count("does not answer. Its runs go to others") == 1


@pytest.mark.slow
def test_losing_the_scheduler_gives_a_message_and_no_traceback(cluster):
    with users.start_standard_sweep("--cluster", cluster.address) as sweep:
        try:
            assert "has no workers" in sweep.stderr.readline()
            with distributed.Client(cluster.address, set_as_default=False) as client:
                users.eventually(
                    lambda: client.run_on_scheduler(
                        lambda dask_scheduler: len(dask_scheduler.tasks)
                    )
                )
            cluster.processes[0].kill()
            said = sweep.communicate(timeout=120)[1]
        finally:
            sweep.kill()
    assert sweep.returncode == 2
    assert "is gone" in said
    assert "Traceback" not in said


@pytest.mark.slow
def test_an_address_where_no_scheduler_listens_is_bad_input(marks, monkeypatch):
    monkeypatch.setattr(module, "_ANSWER_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(ltesim.InputError, match="Cannot reach a Dask scheduler"):
            ltesim.sweep("cell.toml", cluster=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "odd://127.0.0.1:1", "127.0.0.1:x", 8786])
@pytest.mark.slow
def test_what_is_no_address_is_refused_without_connecting(marks, address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", None)
    with pytest.raises(ltesim.InputError, match="an address such as"):
        ltesim.sweep("cell.toml", cluster=address)
