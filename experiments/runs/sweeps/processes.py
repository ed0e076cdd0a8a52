"""Running tasks on local processes."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING

from loky import ProcessPoolExecutor as Executor
from loky import cpu_count
from tqdm import tqdm

from experiments.common.problems import InputWarning
from solver import InputError

# A worker loads this file first, and must be deaf to Ctrl-C before the slow imports begin.
if TYPE_CHECKING:
    from experiments.runs.sweeps.worker import Outcome, Task

TRIES = 3
_JOBS_PER_CORE = 4
_FILES_PER_WORKER, _SPARE_FILES = 8, 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_locally(tasks: Iterator[Task], jobs: int | None) -> Generator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish. Closing this ends the workers."""
    from experiments.runs.sweeps.worker import Outcome

    running: dict[Future[Outcome], tuple[Executor, Task, int]] = {}

    def start(task: Task, worker: Executor | None = None, tries: int = 1) -> None:
        if worker is None:
            # An executor for each process, so that its death costs no other run.
            worker = Executor(1, initializer=_settle_in, initargs=(os.getpid(),), env=_ONE_THREAD)
            workers.callback(worker.shutdown, kill_workers=True)
        try:
            running[worker.submit(_execute, task)] = worker, task, tries
        except BrokenExecutor:
            worker.shutdown(kill_workers=True)
            start(task, tries=tries)

    with ExitStack() as workers:
        for task in islice(tasks, _worker_count(jobs)):
            start(task)
        while running:
            # Without a timeout, Windows would not let Ctrl-C through.
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                worker, task, tries = running.pop(future)
                try:
                    outcome = future.result()
                except BrokenExecutor:
                    if tries < TRIES:
                        start(task, worker, tries + 1)
                        continue
                    outcome = Outcome.failure(
                        f"its worker died {TRIES} times, from a crash or a lack of memory"
                    )
                yield task, outcome
                for following in islice(tasks, 1):
                    start(following, worker)


def _worker_count(jobs: int | None) -> int:
    cores: int = cpu_count()
    most, reason = min(
        (_JOBS_PER_CORE * cores, f"{cores} cores"),
        (_room_for_workers(), "the limit on open files (ulimit -n)"),
    )
    if most < 1:
        raise InputError("too many files are open to start a worker; raise the limit (ulimit -n)")
    if (wanted := jobs or cores) > most:
        doubt = f"jobs: {wanted} is too many for {reason}, so {most} are used"
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return min(wanted, most)


def _room_for_workers() -> int:
    """Without spare file descriptors, workers could not even be ended cleanly."""
    try:
        limit, used = os.sysconf("SC_OPEN_MAX"), len(os.listdir("/dev/fd"))  # noqa: PTH208
    except (AttributeError, OSError, ValueError):
        return sys.maxsize
    return (limit - used - _SPARE_FILES) // _FILES_PER_WORKER if limit > 0 else sys.maxsize


def _settle_in(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    # Its own lock is a semaphore, which would be reported as leaked when the worker is ended.
    tqdm.set_lock(threading.RLock())
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    # On Windows the parent is a launcher, and keeps its id after its death.
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _execute(task: Task) -> Outcome:
    from experiments.runs.sweeps.worker import execute

    _load_libraries()
    try:
        return execute(task)
    finally:
        print(end="", flush=True)


@cache
def _load_libraries() -> None:
    """Once frozen, their objects are not searched again by the collection after each run."""
    import_module("abm.model")
    import_module("experiments.runs.result")
    gc.freeze()
