"""How each part of a model gives its own state to a checkpoint."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from abm.drivers import Driver


class Saved:
    """A part that names the attributes which change during a run.

    `saved` are plain data, and `saved_drivers` are deques of drivers. Their names are the keys in
    the file, so one that is renamed needs its old key in `stored_as`.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    saved_drivers: ClassVar[tuple[str, ...]] = ()
    stored_as: ClassVar[dict[str, str]] = {}

    def get_state(self) -> dict[str, Any]:
        ids = {name: [one.unique_id for one in getattr(self, name)] for name in self.saved_drivers}
        return {self.stored_as.get(name, name): getattr(self, name) for name in self.saved} | ids

    def set_state(self, state: dict[str, Any], drivers: Mapping[int, Driver]) -> None:
        for name in self.saved:
            setattr(self, name, state[self.stored_as.get(name, name)])
        for name in self.saved_drivers:
            setattr(self, name, deque(drivers[unique_id] for unique_id in state[name]))
