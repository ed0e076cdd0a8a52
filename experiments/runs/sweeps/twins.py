"""A sweep's selfish twins. Many runs have the same one, which is then simulated only once."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from experiments.measures.gains import compare
from experiments.runs.sweeps.planning import Point
from experiments.runs.sweeps.rows import gain_columns
from experiments.runs.sweeps.worker import TWIN, Outcome, Task


class TasksWithTwins(Iterator[Task]):
    """The runs to do, and each twin once a run has asked for it. It can go on after running dry."""

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._tasks = deque(tasks)
        # A run of the sweep may be the twin of others.
        self._waiting: dict[object, list[tuple[Task, Outcome]]] = {
            _key(task.point, task.replication): [] for task in self._tasks
        }
        self._done: dict[object, Outcome] = {}

    def __next__(self) -> Task:
        if not self._tasks:
            raise StopIteration
        return self._tasks.popleft()

    def completed(self, task: Task, outcome: Outcome) -> Iterator[tuple[Task, Outcome]]:
        """The runs whose rows are whole, now that this task has ended."""
        key = _key(task.point, task.replication)
        self._done[key] = (
            outcome if outcome.failed else replace(outcome, row={}, twin=None, days=b"")
        )
        for waiting, own in self._waiting.pop(key, ()):
            yield waiting, _compared(own, outcome)
        if task.position == TWIN:
            return
        if outcome.twin is None:
            yield task, outcome
        elif (key := _key(outcome.twin, task.replication)) in self._done:
            yield task, _compared(outcome, self._done[key])
        else:
            if key not in self._waiting:
                self._tasks.appendleft(Task(TWIN, task.replication, outcome.twin))
            self._waiting.setdefault(key, []).append((task, outcome))


def _key(point: Point, replication: int) -> object:
    return point.compressed_tables, replication, frozenset(point.digests.items())


def _compared(run: Outcome, twin: Outcome) -> Outcome:
    if twin.failed:
        return twin
    gains = gain_columns(compare(run.totals, twin.totals, twin.twin_status))
    return Outcome(run.row | gains, days=run.days)
