"""A link's speed, lanes and capacity, read in the same way from every format."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from statistics import fmean, median

from experiments.common.units import unit_size
from experiments.inputs.networks.links import Link, Notes, counted, quoted
from experiments.inputs.networks.values import Unit, number, parts
from solver import InputError

KPH = unit_size("km/h", "speed")
_MPH = unit_size("mph", "speed")
_NO_LIMIT = 130 * KPH
"""Germany's advisory speed."""
_NO_NUMBER = ("signals", "variable", "unknown", "default", "implicit", "unposted", "national")
_IMPLICIT = re.compile(r"(?:([a-z]{2})(?:-[a-z]{2,3})?:)?(?:zone:?)?([a-z_]+|\d{1,3})")
# In km/h: the usual limit under each of OpenStreetMap's names, and the countries with another.
_LIMITS: dict[str, tuple[float, dict[float, str]]] = {
    "urban": (50, {60: "by ru za", 40: "ph"}),
    "rural": (90, {100: "at au de uz za", 80: "ca ch dk fi fr nl no ph"}),
    "trunk": (100, {110: "cz it", 90: "es"}),
    "expressway": (120, {}),
    "motorway": (130, {140: "bg pl", 120: "be ch es fi pt za", 110: "by no ru se uz", 100: "ph"}),
    "living_street": (20, {7: "at de"}),
    "bicycle_road": (30, {}),
    "walk": (7, {}),
}
_BRITISH = {"nsl_single": 60, "nsl_dual": 70, "motorway": 70, "nsl_restricted": 30, "urban": 30}
_UNLIMITED = 99_999
_A_LANE = (500 / 3600, 3000 / 3600)
"""What one lane of a wide road can be believed to carry."""
_LEAST = "Where a link lists several numbers of lanes or capacities, the least counts ({})."
_ONE_LANE = "Where a capacity per lane comes without lanes ({}), there is one lane."
_PLACEHOLDER = (
    f"The capacity of {{}} is a placeholder (1, or {_UNLIMITED:,} and up) and is ignored."
)


class Cells:
    """Reads cells that may hold a unit, a list or the name of a limit, and reports on them.

    Map data holds some nonsense, which a `lenient` reader passes over with a warning.
    """

    def __init__(self, notes: Notes, *, lenient: bool = False) -> None:
        self._notes, self._lenient = notes, lenient
        self._unreadable: dict[str, Counter[str]] = {}

    def speed(self, value: object, field: str, bare: float, road_class: str | None) -> float | None:
        """Metres a second. `bare` is the size of the unit of a number that has none."""
        count = self._notes.count
        # Elsewhere "None" is likely to be Python's word for a blank.
        may_be_free = road_class in ("motorway", "trunk road") or (
            not road_class and value == "none"
        )
        speeds = [_NO_LIMIT] * (may_be_free and "none" in str(value).lower())
        count(len(speeds), "A road without a speed limit is driven at 130 km/h ({}).")

        def one(text: str) -> float | None:
            if limit := _implicit_limit(text):
                count(
                    1, "A speed limit given by name, such as DE:rural, is the usual legal one ({})."
                )
                return limit
            if text in _NO_NUMBER:
                count(1, "A speed such as 'signals' counts as missing ({}).")
                return None
            return amount(text, field, "speed", bare)

        speeds += filter(None, self._each(value, field, one))
        count(len(speeds) > 1, "Where a link lists several speeds, their mean counts ({}).")
        return fmean(speeds) if speeds else None

    def lanes(self, value: object, field: str) -> float | None:
        if value is None or isinstance(value, float):
            return number(value, field)
        counts = self._each(value, field, lambda text: number(text.partition("lane")[0], field))
        self._notes.count(len(counts) > 1, _LEAST)
        return min(counts, default=None)

    def capacity(self, value: object, field: str, unit: Unit, lanes: float | None) -> float | None:
        """Vehicles a second over all lanes. None for a blank or a placeholder."""

        def one(text: str | float) -> float | None:
            if has_unit(text):
                own = Unit.parse_capacity(str(text), "", field=field, per_lane=unit.per_lane)
                return own.size * ((lanes or 1) if own.per_lane else 1)
            if (count := number(text, field)) is None or _is_placeholder(count, unit):
                self._notes.count(1, _PLACEHOLDER)
                return None
            return count * unit.size * ((lanes or 1) if unit.per_lane else 1)

        if value is None:
            return None
        if isinstance(value, float) and value > 0 and not unit.per_lane:
            return one(value)
        capacities = self._each(value, field, one)
        self._notes.count(len(capacities) > 1, _LEAST)
        if any(capacities) and unit.per_lane and not lanes:
            self._notes.count(1, _ONE_LANE)
        return min(capacities, default=None)

    def _each(self, value: object, field: str, read: Callable[[str], float | None]) -> list[float]:
        found = []
        for text in parts(value):
            try:
                if (result := read(text)) is not None:
                    found.append(result)
            except InputError:
                if not self._lenient:
                    raise
                self._unreadable.setdefault(field, Counter())[text] += 1
        return found

    def doubt_unreadable(self) -> None:
        for field, texts in self._unreadable.items():
            links = counted(texts.total(), "link")
            clause = f"{field}: {quoted(texts)} cannot be read and is ignored ({links})"
            self._notes.doubt(f"{clause}; write a number")


def has_unit(value: object) -> bool:
    """Whether a cell ends in a unit, or is a word."""
    return isinstance(value, str) and value.rstrip(" .")[-1:].isalpha()


def needs_unit(value: object) -> bool:
    """Whether a cell of speeds holds a number that means nothing without a unit."""
    return any(
        text[0].isdigit() and not has_unit(text) and text.strip("0.") for text in parts(value)
    )


def amount(value: object, field: str, kind: str, bare: float) -> float | None:
    """One quantity in metres and seconds. `bare` is the size of the unit if it has none."""
    found = number(value, field, kind)
    return found if found is None or has_unit(value) else found * bare


def capacity_sentence(unit: Unit) -> str:
    return f"Capacities are for {'one lane' if unit.per_lane else 'whole links'}, in {unit}."


def doubt_capacities(links: Sequence[Link], unit: Unit, notes: Notes) -> None:
    """Warn where capacities are for a day, or seem to be for other lanes than they are read for."""
    if unit.daily:
        notes.doubt(
            "capacity: a day's capacity is divided by 24, although planning models often let the "
            'peak hour carry a tenth; for that, give --capacity-unit "0.1 veh/h"',
        )
    sized = [(link.capacity, link.lanes) for link in links if link.capacity and link.lanes]
    if not (wide := [capacity / lanes for capacity, lanes in sized if lanes >= 2]):
        return
    single = [capacity for capacity, lanes in sized if lanes == 1]
    typical, (least, most) = median(wide), _A_LANE
    # A second lane that adds nothing betrays a capacity per lane.
    least = max(least, min(0.6 * median(single or [0.0]), most / 2))
    clause = f"capacity: {typical * 3600:,.0f} veh/h per lane is typical of the wide links"
    if unit.per_lane and typical > most:
        mend = 'if it is for whole links, give --capacity-unit "veh/h per link"'
        notes.doubt(f"{clause}, which is high for one lane; {mend}")
    elif unit.per_lane is None and typical < least:
        mend = 'if the file gives it per lane, give --capacity-unit "veh/h per lane"'
        notes.doubt(f"{clause}, which is low for one lane; {mend}")


def _is_placeholder(capacity: float, unit: Unit) -> bool:
    if capacity == 1:
        return unit.size < 1 / 60
    # A day's capacity can really be that large.
    return capacity >= _UNLIMITED and (
        capacity * unit.size >= _UNLIMITED / 3600 or set(f"{capacity:.0f}") == {"9"}
    )


@lru_cache(maxsize=1024)
def _implicit_limit(text: str) -> float | None:
    """The speed that OpenStreetMap means by a name such as "de:rural" or "gb:zone20"."""
    if text.isdigit() or not (match := _IMPLICIT.fullmatch(text)):
        return None
    country, name = match.groups("")
    in_miles = country in ("gb", "uk", "us")
    if name.isdigit():
        return int(name) * (_MPH if in_miles else KPH)
    if name in _BRITISH and (in_miles or name.startswith("nsl")):
        return _BRITISH[name] * _MPH
    usual, others = _LIMITS.get(name, (0, {}))
    return KPH * next((kph for kph, where in others.items() if country in where.split()), usual)
