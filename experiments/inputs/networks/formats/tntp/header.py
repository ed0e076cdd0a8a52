"""The lines above a TNTP file's links: metadata, the columns' names and their units."""

import re
from contextlib import suppress
from dataclasses import replace

from experiments.inputs.networks.links import Notes
from experiments.inputs.networks.values import USUAL_CAPACITY, Unit
from solver import InputError

NEEDED = ("init_node", "term_node", "capacity", "length", "free_flow_time")
_USUAL = (*NEEDED, "b", "power", "speed", "toll", "link_type")
_NAMES = {
    "init_node": "init(?:[ _]node)?|tail(?:[ _]node)?|from(?:[ _]node)?(?:_id)?|a_node",
    "term_node": "term(?:[ _]node)?|head(?:[ _]node)?|to(?:[ _]node)?(?:_id)?|b_node",
    "capacity": r"(?:(?:daily|hourly|total|lane)[ _])?capacity(?:_\S+)?(?: per \w+)*",
    "length": r"(?:length|distance)(?:_\S+)?",
    "free_flow_time": r"(?:free[ _-]?flow[ _]?(?:travel[ _])?time|fftt|ftime|fft|time)(?:_\S+)?",
    "speed": r"(?:free[ _]?)?speed(?:[ _]limit)?",
    "lanes": "(?:(?:number|no[.]?|num)[ _]?(?:of[ _])?|n_?)?lanes",
    "link_type": "(?:link[ _])?type",
    "link_id": "(?:link[ _])?id",
    "b": "b",
    "power": "power",
    "toll": "toll",
}
_NAME = re.compile(
    "|".join(rf"(?P<{name}>{spellings})(?!\S)" for name, spellings in _NAMES.items()) + r"|\S+"
)
_METADATUM = re.compile(r"<([^<>]{1,60})>(.*)")
_BRACKETS = r"[(\[][^()\[\]\n]{0,60}[)\]]"
_UNIT_AFTER = r"s?[ \t]{0,9}(?:[(\[]|_|:|=|(?:is |are )?in )[ \t]{0,9}([\d.]{0,9} ?[a-z/]{1,12})"
_COLUMN_WORDS = {"length": "(?:length|distance)", "time": "(?:time|fftt)"}
_CAPACITY = re.compile(
    r"(?:(daily|hourly|total|lane)[ _])?capacit(?:y|ies)(?: is| are)?"
    r"(?:(?: ?[:=]| in) ?([\d.]{0,9} ?[a-z/]{1,20}))?"
    rf"((?: ?{_BRACKETS}|_\w{{1,30}}| per (?:\d+ ?)?[a-z]{{1,9}}){{0,4}})"
)
_CAPACITY_WORDS = re.compile(r"(?:per |/)(lane|day)\b|\b(daily)\b")
_MOST_LINES = 1000


class Header:
    """Lines are added one at a time, until the first link."""

    def __init__(self) -> None:
        self.metadata: dict[str, str] = {}
        self._lines: list[str] = []

    def add(self, line: str) -> None:
        if len(self._lines) < _MOST_LINES:
            self._lines.append(" ".join(line[:1000].lower().split()))
        if datum := _METADATUM.match(line):
            self.metadata[" ".join(datum[1].upper().split())] = datum[2].partition("~")[0].strip()

    def columns(self, width: int) -> tuple[dict[str, int], set[str]]:
        """Each column's position in rows of `width` cells, and names whose position is unsure."""
        columns = {name: at for at, name in enumerate(_USUAL)}
        unsure: set[str] = set()
        misplaced: list[str] = []
        for line in self._lines:
            text = re.sub(f"^<[^>]*>|{_BRACKETS}|[~;,]", " ", line)
            names = [one.lastgroup or one[0] for one in _NAME.finditer(" ".join(text.split()))]
            # An unknown name may have several words, which would shift all that follow it.
            unknown = (at for at, name in enumerate(names) if name not in _NAMES)
            sure = names if len(names) == width else names[: next(unknown, len(names))]
            if set(NEEDED) <= set(sure):
                named = {name: sure.index(name) for name in sure}
                # The collection's own names replace the original ones, but have none for lanes.
                if "lanes" in columns and all(named[name] == columns[name] for name in NEEDED):
                    named.setdefault("lanes", columns["lanes"])
                columns, misplaced = named, []
            elif len(names) == width and names[:2] == list(NEEDED[:2]):
                misplaced = [
                    name for name in NEEDED if name in names and names.index(name) != columns[name]
                ]
            if set(NEEDED[2:]) <= set(names) and ("init_node" in names or len(names) == width):
                unsure.update(names)
        if misplaced:
            raise InputError(
                f"{misplaced[0]}: it is not in its usual column, and the header does not name the "
                f"others; head them {' '.join(NEEDED)}"
            )
        return columns, unsure - columns.keys() - {"speed", "toll", "link_type", *NEEDED}

    def unit(self, kind: str) -> Unit | None:
        """The stated unit of length or time."""
        for match in re.finditer(_COLUMN_WORDS[kind] + _UNIT_AFTER, "\n".join(self._lines)):
            with suppress(InputError):
                return Unit.parse(match[1], kind, "from the header")
        return None

    def capacity_unit(self, given: Unit | None, notes: Notes) -> Unit:
        """The unit in force. A given one keeps the header's "per lane" unless it says otherwise."""
        text = "\n".join(self._lines)
        stated, unclear = USUAL_CAPACITY, []
        for match in _CAPACITY.finditer(text):
            if words := " ".join(match.groups("")).strip():
                try:
                    unit = Unit.parse_capacity(words, "from the header", per_lane=stated.per_lane)
                except InputError:
                    unclear.append(match[0])
                else:
                    # "Per lane" on a line of its own does not undo a unit on another.
                    silent = unit.size == USUAL_CAPACITY.size and stated is not USUAL_CAPACITY
                    stated = replace(stated, per_lane=unit.per_lane) if silent else unit
        unclear += [
            match[0]
            for match in _CAPACITY_WORDS.finditer(text)
            if not (stated.per_lane if match[1] == "lane" else stated.daily)
        ]
        hourly = re.search("/h|vph|per hour|hourly", text)
        if given is None:
            if unclear:
                clause = f"its header says {unclear[0]!r:.60}, which is not read"
                notes.doubt(f"{clause}; give --capacity-unit if it affects the capacities")
            return stated
        if stated.size != given.size and (stated.size != USUAL_CAPACITY.size or hourly):
            notes.doubt(overruled(stated, given))
        return replace(given, per_lane=stated.per_lane) if given.per_lane is None else given


def overruled(stated: Unit, given: Unit) -> str:
    return f"its header says {stated.name}, but {given.name} was given and is used"
