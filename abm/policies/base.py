"""The interface of every policy."""

from __future__ import annotations

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar

from solver import InputError

if TYPE_CHECKING:
    from abm.drivers import Driver
    from abm.traffic import Traffic


class Policy(ABC):
    """A rule for choosing roads. Only `choose` is required.

    One object serves all the drivers who follow the rule, so what each of them believes belongs
    in `driver.memory`. The constructor's arguments are the rule's parameters. Draw random numbers
    with `random`, `sample` or `self.model.rng`, so that a seed repeats the run.

    For speed over days a rule may also define `choose_on_arrays(cohort, latencies)`, which gives
    each commuter's road or her row of chances, and `learn_on_arrays(cohort, roads, trip_times)`.
    With retiming it may define `choose_departure(driver, options)`; see `DepartureOptions`.

    Examples:
        >>> import altroute as ar
        >>> class SlowestTolerable(ar.Policy):
        ...     def choose(self, driver, latencies):
        ...         return max(self.tolerable(driver, latencies), key=latencies.__getitem__)
        >>> result = ar.run("four-roads", autonomous_policy=SlowestTolerable, until="1 min")
        >>> result.model.violations
        0
    """

    name: ClassVar[str] = ""
    autonomous_only: ClassVar[bool] = False
    day_defaults: ClassVar[dict[str, Any]] = {}
    """Parameters whose defaults differ in a run over days."""
    model: Traffic

    def __init_subclass__(cls, **settings: Any) -> None:
        """A dataclass field that is named like a method here must not take it for its default."""
        super().__init_subclass__(**settings)
        for name in inspect.get_annotations(cls).keys() - vars(cls).keys():
            inherited = getattr(cls, name, None)
            if isinstance(inherited, FunctionType) and hasattr(Policy, name):
                setattr(cls, name, dataclasses.field())

    @abstractmethod
    def choose(self, driver: Driver, latencies: Sequence[float]) -> int:
        """The index of the road that `driver` takes.

        `latencies` are what she sees: each road's latency with her on it, infinite if closed.
        Tolls are in them as seconds. `driver.view` has all else that she can see.
        """

    def learn(self, driver: Driver, road: int, trip_time: float) -> None:  # noqa: B027
        """Called when `driver` finishes a trip."""

    def setup(self) -> None:  # noqa: B027
        """Called once, when `self.model` is ready."""

    def before_step(self) -> None:  # noqa: B027
        """Called before each step's departures."""

    def new_day(self) -> None:  # noqa: B027
        """In a run over days, called each morning, when the roads are empty and the clock is 0."""

    def get_state(self) -> Any:
        """What a checkpoint must keep: by default every attribute, which must be plain data."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def set_state(self, state: Any) -> None:
        """Take back what `get_state` gave."""
        vars(self).update(state)

    @property
    def label(self) -> str:
        """The rule's name, or `module:Class` for a user's own."""
        kind = type(self)
        return vars(kind).get("name") or f"{kind.__module__}:{kind.__qualname__}"

    def check_suits_humans(self) -> None:
        """Refuse a rule that only AV users can follow."""
        if self.autonomous_only:
            raise InputError(f"human_policy: {self.label} is for AV users only; choose another")

    def random(self) -> float:
        """A random number from 0 up to 1."""
        return self.model.draws.uniform()

    def least(self, values: Sequence[float], among: Sequence[int] | None = None) -> int:
        """The road with the least value, of all or of those given. Ties are broken at random."""
        if among is None:
            lowest = min(values)
            if values.count(lowest) == 1:
                return values.index(lowest)
            among = range(len(values))
        else:
            lowest = min([values[road] for road in among])
        tied = [road for road in among if values[road] == lowest]
        return tied[0] if len(tied) == 1 else tied[int(self.random() * len(tied))]

    def sample(self, roads: Sequence[int], weights: Sequence[float]) -> int:
        """One of `roads`, with chances in proportion to `weights`."""
        left = self.random() * sum(weights)
        for road, weight in zip(roads, weights, strict=True):
            left -= weight
            if left < 0:
                return road
        return roads[self.least([-weight for weight in weights])]

    def habit(
        self, driver: Driver, latencies: Sequence[float], inertia: float, *, bounded: bool = False
    ) -> int | None:
        """With chance `inertia` her last road, or else None: she reconsiders.

        She always does if that road is closed to her or, when `bounded`, beyond her tolerance.
        """
        last = driver.last_road
        if last is None or latencies[last] == inf or self.random() >= inertia:
            return None
        return None if bounded and latencies[last] > driver.bound(latencies) else last

    @staticmethod
    def usable(latencies: Sequence[float]) -> list[int]:
        """The roads that are open and have room, or all of them if none has."""
        roads = [road for road, latency in enumerate(latencies) if latency < inf]
        return roads or list(range(len(latencies)))

    @staticmethod
    def tolerable(driver: Driver, latencies: Sequence[float]) -> list[int]:
        """The roads within the driver's tolerance of the quickest."""
        bound = driver.bound(latencies)
        return [road for road, latency in enumerate(latencies) if latency <= bound]
