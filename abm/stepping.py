"""One clock and one way of numbering agents on Mesa 3.3 and on 3.5."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from math import floor
from typing import Any, TypeAlias

import mesa
import numpy as np

from solver import InputError
from solver.numerics import SLACK

Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


class SteppedModel(mesa.Model):
    """A model whose steps move Mesa's `time` on by `step_length`, where Mesa's own move it by 1.

    Mesa 3.5's events fire at their times, between the steps; one that is due when a step ends
    fires after it.
    """

    def __init__(self, step_length: float, rng: Seed) -> None:
        try:
            if isinstance(rng, bool | float | str):
                raise TypeError
            np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise InputError(
                f"seed: {rng!r:.40} is not a whole number from 0 up; give one"
            ) from None
        if isinstance(rng, np.random.SeedSequence):
            rng = copy.deepcopy(rng)  # Spawning streams changes it, and so would the next run.
        super().__init__(rng=int(rng) if isinstance(rng, np.integer) else rng)
        self.step_length, self.time, self.agent_id_counter = step_length, 0.0, 1
        self._events: Any = getattr(self, "_event_list", None)
        self._check_mesa()
        if self._events is not None:
            self._default_schedule.stop()  # type: ignore[attr-defined, unused-ignore]
            self._events.clear()

    def register_agent(self, agent: Any) -> None:
        unique_id = agent.unique_id = self.agent_id_counter
        super().register_agent(agent)  # type: ignore[no-untyped-call, unused-ignore]
        self.agent_id_counter = unique_id + 1

    def _check_mesa(self) -> None:
        """Without the private parts that this class builds on, the clock would go wrong unseen."""
        needed = [(mesa.Model, "_wrapped_step"), (self, "_user_step")]
        if hasattr(mesa.Model, "run_until"):
            needed += [(mesa.Model, "_advance_time"), (self, "_default_schedule")]
            needed.append((self._events, "_events"))
        for name in (name for owner, name in needed if not hasattr(owner, name)):
            raise InputError(
                f"Mesa {mesa.__version__} has no {name}, which altroute needs; "
                'install one that has: pip install "mesa>=3.3.1,<3.6"'
            )

    def _wrapped_step(self, *_: Any, **__: Any) -> None:
        """Mesa puts this in the place of `step`, and the class's `step` in `_user_step`."""
        end = (self.steps + 1) * self.step_length
        if self._events is not None:
            self._fire_events(end / SLACK)
        self.steps += 1
        self.time = end
        self._user_step()
        if self._events is not None:
            self._fire_events(end * SLACK)

    def _advance_time(self, until: float) -> None:
        """What Mesa 3.5's `run_until` and `run_for` call."""
        for _ in range(floor(until / self.step_length * SLACK) - self.steps):
            self._wrapped_step()
        self._fire_events(until)
        self.time = max(self.time, until)

    def _fire_events(self, until: float) -> None:
        events = self._events
        while events._events:
            try:
                event = events.pop_event()
            except IndexError:  # Only cancelled ones were left.
                return
            if event.time > until:
                events.add_event(event)
                return
            self.time = max(self.time, event.time)
            event.execute()
