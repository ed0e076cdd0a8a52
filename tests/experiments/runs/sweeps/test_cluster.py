"""A real Dask scheduler and two workers on loopback, in a folder without the user's modules."""

import json
import socket
import subprocess
import threading
from contextlib import ExitStack, contextmanager

import pytest

from experiments.runs.sweeps import cluster
from tests.experiments.runs.sweeps.support import launch, own_sweep, started, wait_until
from tests.support import altroute, refusal

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("no_plots")


@contextmanager
def dask(role, folder, *arguments):
    flags = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with launch(
        "-m", f"distributed.cli.dask_{role}", *arguments, *flags, cwd=folder, **quiet
    ) as one:
        try:
            yield one
        finally:
            one.kill()


def test_a_cluster_gives_the_local_table_through_every_loss(
    rules, one_worker_table, tmp_path_factory, monkeypatch
):
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            dask("scheduler", home, "--port", 0, "--scheduler-file", contact)
        )
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]

        with monkeypatch.context() as patch:
            patch.setattr(cluster, "WORKERLESS_SECONDS", 0.5)
            assert "no workers" in refusal(*own_sweep("out", "--scheduler", address))

        flags = ("--nthreads", 1, "--no-nanny", "--local-directory", home)
        workers = [stack.enter_context(dask("worker", home, address, *flags)) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
            with pytest.raises(ModuleNotFoundError):
                client.run(__import__, "sweep_rules")
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "_PYTHON", "3.99.0")
            assert "not 3.99.0" in refusal(*own_sweep("out", "--scheduler", address))
        assert not started(rules)
        assert not (rules / "out" / "runs.jsonl").exists()
        (rules / "die-at-2").touch()
        status, _, err = altroute(*own_sweep("out", "--scheduler", address))
        assert status == 0, err
        assert (rules / "out" / "results.csv").read_text() == one_worker_table
        assert set(started(rules)) == {worker.pid for worker in workers}
        assert [worker.poll() for worker in workers].count(None) == 1

        def kill_scheduler():
            wait_until(lambda: len(started(rules)) > before)
            scheduler.kill()

        before = len(started(rules))
        (rules / "hold").touch()
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3.0)
        killer = threading.Thread(target=kill_scheduler)
        killer.start()
        assert "scheduler was lost" in refusal(*own_sweep("second", "--scheduler", address))
        killer.join()


def test_a_scheduler_that_is_not_there_is_one_line(rules, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        line = refusal(*own_sweep("out", "--scheduler", address))
    assert f"scheduler {address}: no Dask scheduler answers" in line


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:port", "other://127.0.0.1:1"])
def test_what_is_no_address_is_refused_at_once(tmp_path, address):
    line = refusal("sweep", "two-roads", "--scheduler", address, "--out", tmp_path / "out")
    assert "is invalid" in line
    assert not (tmp_path / "out").exists()
