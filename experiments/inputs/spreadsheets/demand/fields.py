"""What a table of demand may hold, and what the user may say about it under `[counts]`."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

from experiments.inputs.spreadsheets.columns import Field

CLASSES = ("human", "autonomous")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_AV = ("autonomous", "av", "avs", "cav", "cavs", "automated")
_SHARES = ("share", "%", "percent", "pct", "fraction", "penetration", "penetrationrate")


def _flow(*classes: str) -> str:
    return " ".join(f"{who} {who}demand {who}flow demand{who} flow{who}" for who in classes)


FIELDS = (
    Field(
        "time",
        "time",
        "time t start starttime timestamp timeday",
        required=True,
        instead=("interval", "end", "date"),
    ),
    Field(
        "interval",
        "time",
        "interval period timeinterval timeperiod timeslot timerange timebin datetime dateandtime "
        "from fromtime timefrom begin begintime timebegin timestart intervalstart periodstart "
        "startinterval intervalstarttime intervalbeginning periodbeginning timebeginning "
        "hourbeginning hourday startdatetime 5minutes 15minutes 15mininterval 15minuteinterval "
        "stunde",
    ),
    Field(
        "end",
        "time",
        "end endtime timeend to totime timeto until intervalend periodend endinterval "
        "intervalendtime intervalending periodending timeending timeperiodending hourending "
        # Paris stamps each hour with its end.
        "dateetheuredecomptage t1h",
    ),
    Field("date", "date", "date day countdate surveydate reportdate startdate datum"),
    Field("human", "flow", _flow("human", "humans", "hv", "hdv"), True, ("total",)),
    Field("autonomous", "flow", _flow(*_AV), True, ("total",)),
    Field("total", "flow", "total"),
    Field("av_share", "share", " ".join(f"{av}{w} {w}{av}" for av in _AV for w in _SHARES)),
)
FIELD = {field.key: field for field in FIELDS}


@dataclass(frozen=True)
class Choices:
    """The keys of `[counts]`. `day` is a date, "weekdays" or a weekday's name in lower case."""

    day: datetime.date | str | None
    date: tuple[str, ...]
    time: tuple[str, ...]
    end: tuple[str, ...]
    count: tuple[str, ...]
    where: Mapping[str, tuple[str, ...]]
    unit: float | None
    day_first: bool | None
