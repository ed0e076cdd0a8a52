"""The columns of a sweep's results, and how each measure among them is named, shown and ranked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from experiments.common.names import fold
from solver import InputError
from solver.errors import suggest
from solver.units import Unit, Units


class Target(NamedTuple):
    """What a measure is set against: a column of the summary, or 1 if that is None.

    `look` is its line's key in `style.TARGET_LINES`.
    """

    label: str
    column: str | None
    look: str


@dataclass(frozen=True)
class Measure:
    """A number that a run gives.

    Attributes:
        kind: "length", "time", "moment", or a key of `_UNITS`.
        absent: what it says of a run that ended well if it has no such number.
    """

    label: str
    kind: str
    higher_is_better: bool = False
    absent: str = "have no such figure"
    absent_is_better: bool = False
    targets: tuple[Target, ...] = ()

    def unit(self, units: Units) -> Unit:
        return _UNITS.get(self.kind) or (units.length if self.kind == "length" else units.time)


_UNITS = {
    "cost": Unit("veh", 1.0, 2),
    "vehicles": Unit("veh", 1.0, 0),
    "hours": Unit("veh-h", 1.0, 1),
    "ratio": Unit("", 1.0, 3),
    "share": Unit("%", 0.01, 1),
    "amount": Unit("", 1.0, 1),
}
_STEADY = (Target("BNE", "bne_cost", "bne"), Target("BANE", "bane_cost", "bane"))
_RELATIVE = (Target("BNE / BANE", "bne_over_bane", "bne"), Target("BANE", None, "bane"))
_PEAK = (
    Target("selfish equilibrium", "selfish_hours", "bne"),
    Target("bound", "bound_hours", "optimum"),
)
_RETIMED = (
    Target("selfish equilibrium", "selfish_generalised", "bne"),
    Target("optimum", "optimum_generalised", "optimum"),
)
_UNSETTLED = "did not converge"
_NO_TWIN: dict[str, Any] = {"higher_is_better": True, "absent": "have no selfish run"}
_NO_QUEUE: dict[str, Any] = {"absent": "had no queue", "absent_is_better": True}

_RELEASED: dict[str, Measure | None] = {
    "status": None,
    "cost": Measure("cost", "cost", targets=_STEADY),
    "bne_cost": Measure("cost of the BNE", "cost"),
    "bane_cost": Measure("cost of the BANE", "cost"),
    "optimum_cost": Measure("cost of the optimum", "cost"),
    "cost_over_bne": Measure("cost / BNE", "ratio", absent="have no BNE"),
    "cost_over_bane": Measure("cost / BANE", "ratio", absent="have no BANE", targets=_RELATIVE),
    "cost_over_optimum": Measure("cost / optimum", "ratio", absent="have no optimum"),
    "cost_from_trips": Measure("cost from trips", "cost", targets=_STEADY),
    "reached": None,
    "time_to_converge": Measure("time to converge", "time", absent=_UNSETTLED),
    "period": Measure("period of swings", "time", absent="do not swing", absent_is_better=True),
    "amplitude": Measure("size of swings", "cost", absent="do not swing", absent_is_better=True),
    "nash_gap": Measure("Nash gap", "share"),
    "altruistic_gap": Measure("altruistic gap", "share"),
    "distance_to_bne": Measure("distance to the BNE", "ratio"),
    "distance_to_bane": Measure("distance to the BANE", "ratio"),
    "switching": Measure("route switching", "share"),
    "trips": Measure("trips", "amount", higher_is_better=True),
    "tolerance_violations": Measure("tolerance violations", "amount"),
    "human_trip_time": Measure("humans' trip", "time"),
    "autonomous_trip_time": Measure("AV users' trip", "time"),
    "peak_cost": Measure("peak cost", "cost"),
    "recovery_time": Measure("recovery time", "time", absent="did not recover"),
    "breakdown_time": Measure("breakdown at", "moment", True, "did not break down", True),
    "status_reason": None,
    "notes": None,
    "error": None,
}
_LATER: dict[str, Measure | None] = {
    "kind": None,
    "vehicles": Measure("vehicles", "vehicles", higher_is_better=True),
    "vehicle_hours": Measure("vehicle-hours", "hours", targets=_PEAK),
    "selfish_hours": Measure("selfish equilibrium", "hours"),
    "bound_hours": Measure("bound", "hours"),
    "delay_hours": Measure("delay", "hours"),
    "hours_saved": Measure("saved against selfish AV users", "hours", **_NO_TWIN),
    "share_saved": Measure("share saved against selfish AV users", "share", **_NO_TWIN),
    "longest_queue": Measure("longest queue", "vehicles"),
    "longest_queue_length": Measure("longest queue", "length"),
    "longest_wait": Measure("longest wait", "time"),
    "queues_cleared": Measure("queues cleared", "moment", **_NO_QUEUE),
    "revenue": Measure("revenue", "amount", higher_is_better=True, absent="have no tolls"),
    "priced_gap": Measure("priced gap", "share", absent="have no tolls"),
    "regret": Measure("regret", "share"),
    "altruistic_regret": Measure("regret beyond tolerance", "share"),
    "days_to_converge": Measure("days to converge", "amount", absent=_UNSETTLED),
    "selfish_status": None,
    "jammed_days": Measure("days with a jam", "amount"),
    "generalised_hours": Measure(
        "generalised hours", "hours", absent="have no retiming", targets=_RETIMED
    ),
    "selfish_generalised": Measure("selfish equilibrium, generalised", "hours"),
    "optimum_generalised": Measure("optimum, generalised", "hours"),
}
for _drivers, _who in (("human", "humans"), ("autonomous", "AV users")):
    _LATER |= {
        f"{_drivers}_vehicle_hours": Measure(f"{_who}' vehicle-hours", "hours"),
        f"{_drivers}_delay_hours": Measure(f"{_who}' delay", "hours"),
        f"{_drivers}_mean_trip_time": Measure(f"{_who}' mean trip", "time"),
        f"{_drivers}_hours_saved": Measure(f"saved by {_who}", "hours", **_NO_TWIN),
        f"{_drivers}_delay_spread": Measure(f"spread of {_who}' delay", "time"),
        f"{_drivers}_nearly_always_slow": Measure(f"{_who} mostly on slow roads", "share"),
    }

COLUMNS = (*_RELEASED, *_LATER)
OPTIONAL_COLUMNS = tuple(_LATER)
"""These are left out of a table in which no run has them."""
MEASURES = {name: measure for name, measure in (_RELEASED | _LATER).items() if measure}
TEXT_COLUMNS = tuple(name for name in COLUMNS if name not in MEASURES)
STATUSES = ("converged", "oscillating", "unsettled", "breakdown", "error")

_BY_CLASS = ("human_mean_trip_time", "autonomous_mean_trip_time")
_TOLLS = ("revenue", "priced_gap")
LEADING = {
    "days": (
        *("vehicle_hours", "hours_saved", "regret", "altruistic_regret", "days_to_converge"),
        *_BY_CLASS,
        *("human_delay_spread", "autonomous_delay_spread", "autonomous_nearly_always_slow"),
        *_TOLLS,
    ),
    "peak": (
        *("vehicle_hours", "hours_saved", "delay_hours", "longest_queue", "queues_cleared"),
        *(*_BY_CLASS, *_TOLLS),
    ),
    "steady": ("cost", *_TOLLS),
}
"""The measures that are shown for each kind of run. The first kind that a sweep holds decides."""


def measure_name(given: object) -> str:
    """The column that `given` spells."""
    name = fold(str(given)).replace("-", "_").replace(" ", "_")
    if name not in MEASURES:
        raise InputError(f"measure: none is called {given!r:.60}; {suggest(name, MEASURES)}")
    return name
