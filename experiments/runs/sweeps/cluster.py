"""Running tasks on a Dask cluster."""

from __future__ import annotations

import logging
import pickle
import platform
import time
import warnings
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from math import inf
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from experiments.common.problems import import_extra, located
from experiments.common.versions import versions
from experiments.runs.sweeps.provenance import check_versions
from experiments.runs.sweeps.worker import Outcome, Task, execute
from solver import InputError

CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 30.0
_LOST = "the scheduler was lost; start it again and repeat the command, which carries on"

_PYTHON = platform.python_version()
_versions = cache(versions)


def check_address(address: object) -> None:
    """Refuse what is no address; Dask would take an empty one as the cue to start a cluster."""
    addressing = import_extra("distributed.comm.addressing", "dask")
    try:
        host, port = addressing.get_address_host_port(address, strict=False)
        if host and 0 < port < 2**16:
            return
    except (ValueError, TypeError, ImportError, NotImplementedError):
        pass
    raise InputError(
        f"scheduler: {address!r:.80} is invalid; give its address, as in tcp://127.0.0.1:8786"
    )


def run_on_cluster(
    tasks: Iterator[Task], address: str, jobs: int | None
) -> Generator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish. Dask moves a lost worker's runs to others."""
    distributed = import_extra("distributed", "dask")
    with located(f"scheduler {address:.200}: "), _connected(distributed, address) as client:
        finished: SimpleQueue[Any] = SimpleQueue()
        running: dict[Any, Task] = {}
        watch = _Watch(client)
        while True:
            # Two runs a thread keep workers busy, and the scheduler never holds the whole sweep.
            room = min(2 * max(watch.threads(), 1), jobs or inf) - len(running)
            for task in islice(tasks, int(max(room, 0))):
                if task.point.policies:
                    watch.check_pythons()
                future = client.submit(
                    pickle.loads, pickle.dumps(_Call(task)), key=f"altroute-{uuid4()}"
                )
                future.add_done_callback(finished.put)
                running[future] = task
            if not running:
                return
            try:
                future = finished.get(timeout=0.5)
                outcome = _outcome(future, distributed.KilledWorker)
            except Empty:
                continue
            if outcome is None:
                future.add_done_callback(finished.put)
            else:
                yield running.pop(future), outcome
                future.release()


class _Call:
    """Runs its task when unpickled.

    Dask then handles only bytes: the scheduler needs no altroute, and a worker without it
    reports that instead of dying.
    """

    def __init__(self, task: Task) -> None:
        self.task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return _execute, (self.task, _PYTHON)


def _execute(task: Task, python: str) -> tuple[dict[str, Any], Mapping[str, str]]:
    if task.point.policies:
        # This worker may have joined after the task was sent.
        _check_python(_PYTHON, python)
    return vars(execute(task)), _versions()


def _check_python(theirs: str, ours: str) -> None:
    """A user's policy travels as bytecode, which means something else to another Python."""
    if theirs.split(".")[:2] != ours.split(".")[:2]:
        raise InputError(
            f"a worker has Python {theirs}, not {ours}, and would run your own policies wrongly; "
            "start every worker with the same Python"
        )


def _outcome(future: Any, killed: type[Exception]) -> Outcome | None:
    """None if the result was lost with its worker, and is being computed again."""
    try:
        fields, theirs = future.result(timeout=CONNECT_SECONDS)
    except TimeoutError:
        return None
    except killed:
        return Outcome.failure(
            "its Dask worker died on every attempt, from a crash or a lack of memory"
        )
    except (CancelledError, OSError, InputError):
        raise
    except Exception as error:
        raise InputError(
            f"the cluster cannot start a run ({type(error).__name__}: {error!s:.200}); install the "
            "same altroute and Python for every worker"
        ) from None
    check_versions(theirs, _versions(), "a worker has", "install the same one everywhere")
    return Outcome(**fields)


class _Watch:
    """Counts the cluster's threads, at most once a second, and gives up on a cluster with none."""

    def __init__(self, client: Any) -> None:
        self._client, self._threads = client, 0
        self._last_seen = self._next_look = time.monotonic()
        self._workers: set[str] = set()
        self._checked: set[str] = set()

    def check_pythons(self) -> None:
        """Refuse workers with another Python. Each is asked once."""
        if self._workers <= self._checked:
            return
        found = self._client.run(platform.python_version, on_error="ignore")
        self._checked |= self._workers
        for theirs in found.values():
            _check_python(theirs, _PYTHON)

    def threads(self) -> int:
        if self._client.status != "running":
            raise InputError(_LOST)
        if (now := time.monotonic()) < self._next_look:
            return self._threads
        counts = self._client.nthreads(callback_timeout=6 * CONNECT_SECONDS)
        self._threads, self._next_look = sum(counts.values()), now + 1
        self._workers = set(counts)
        if self._threads:
            self._last_seen = now
        elif now - self._last_seen > WORKERLESS_SECONDS:
            raise InputError(
                f"it has had no workers for {WORKERLESS_SECONDS:g} s; start some with "
                "'dask worker ADDRESS' and repeat the command, which carries on"
            )
        return self._threads


@contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    # The client logs a traceback for each fault that is reported here in one line.
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    client = None
    try:
        try:
            with warnings.catch_warnings():
                # Its table of versions is unreadable on one line; those that matter are checked.
                warnings.filterwarnings("ignore", "Mismatched versions")
                client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"no Dask scheduler answers there ({error!s:.200}); start one with "
                "'dask scheduler' and give the address that it prints"
            ) from None
        yield client
    except (OSError, CancelledError):
        raise InputError(_LOST) from None
    finally:
        if client is not None:
            with suppress(OSError, CancelledError):
                client.close(timeout=CONNECT_SECONDS)
        logger.disabled = disabled
