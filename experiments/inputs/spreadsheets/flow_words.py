"""Headings of flows, whose words come in any order: "AV count per 15 min", "Hourly volume"."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from experiments.common.units import PERIODS

_SHORT_FORMS = {
    r"(?:v|pc|pcu)ph": "veh h",
    r"(?:v|pc|pcu)phpl": "veh h lane",
    "vpd": "veh day",
    "hourly": "h",
    "daily": "day",
    "quarter hour(?:ly)?": "15 min",
    "half hour(?:ly)?": "30 min",
}
_PERIOD = re.compile(rf"\b(?:([1-9]\d{{0,3}}) )?({'|'.join(PERIODS)})\b")
# A lone S is more likely south than a second, as in "Volume S" and "S/B".
_PER_SECOND = re.compile(r"(?:\w\w ?/|\d ?/?|(?:per|veh[a-z]*|cars|pc[ue]?)[\W_]) ?s(?![a-z/])")
_COUNTS = {"count", "counts", "counted", "interval", "period"}
_AMOUNTS = {"volume", "volumes", "vol", "vehicles", "vehicle", "veh", "vehs", "total", "traffic"}
_RATES = {"flow", "flows", "demand", "rate"}
_FILLERS = {"per", "in", "of", "all", "number", "driven", "drivers", "motor", "carriageway"}
_CARS = {"cars", "pc", "pcu", "pce"}
_LANE = {"lane", "ln"}


class FlowWords(NamedTuple):
    """What a heading says of a flow, and the `rest` of its words, joined."""

    rest: str
    unit: float | None
    per_lane: bool
    counted: bool
    names_traffic: bool


@lru_cache(maxsize=1024)
def read_flow_words(heading: str) -> FlowWords:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    text = " ".join(re.findall(r"[^\W\d_]+|\d+(?:[.,]\d+)?|%", spaced.casefold()))
    for short, long in _SHORT_FORMS.items():
        text = re.sub(rf"\b{short}\b", long, text)
    if not _PER_SECOND.search(spaced.casefold()):
        text = re.sub(r"\bs\b", "south", text)
    unit = None
    if period := _PERIOD.search(text):
        unit = 1 / (int(period[1] or 1) * PERIODS[period[2]])
    words = _PERIOD.sub("", text, count=1).split()
    traffic = _COUNTS | _AMOUNTS | _RATES
    return FlowWords(
        rest="".join(word for word in words if word not in traffic | _FILLERS | _CARS | _LANE),
        unit=unit,
        per_lane=not _LANE.isdisjoint(words),
        counted=not _COUNTS.isdisjoint(words),
        names_traffic=not (traffic - {"interval", "period"}).isdisjoint(words),
    )
