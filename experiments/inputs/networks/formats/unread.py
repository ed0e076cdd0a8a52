"""Warning of columns and attributes that seem to bear on the answer and are not read."""

import re
from collections.abc import Iterable

from experiments.inputs.networks.links import Notes, quoted
from experiments.inputs.networks.values import is_blank

_MAY_AFFECT_ROUTES = re.compile(
    r"speed|(?<![a-z])(n|num)?lanes?\b|capac|length|distance|(travel|flow) ?time|fftt|direct|"
    r"(one|two) ?way|allow|access|restrict|prohibit|closed|closure|barrier|toll|delay|penalt|"
    r"period|facility type|(link|road|route) (type|class)|"
    r"\b(spd|ffs|mph|kph|kmh|cap|len|dist|time|dir|modes?|uses|hov|status|active|enabled|open)\b"
)
# Turn arrows, other users' limits, the source of a tag, and our own vehicles' size.
_HARMLESS = re.compile(
    r"\b(turn|destination|source|change|width|hgv|bike|bicycle|cycle|ped|foot|walk|parking)\b|"
    "vehicle length"
)


def may_affect_routes(name: object) -> bool:
    """Whether a column or attribute of this name may change a route, its time or its capacity."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)[:200])
    words = " ".join(re.findall("[a-z]+", spaced.lower()))
    return bool(_MAY_AFFECT_ROUTES.search(words)) and not _HARMLESS.search(words)


def has_value(value: object) -> bool:
    """A blank or a 0, as in a column of tolls that nobody pays, changes nothing."""
    return not is_blank(value) and bool(str(value).strip("0., "))


def doubt_unread(names: Iterable[object], notes: Notes, about: object = None) -> None:
    """Name those of the unread columns or attributes that may matter."""
    if unread := sorted({str(name) for name in names if may_affect_routes(name)}):
        notes.doubt(
            f"not read: {quoted(unread, 12)}; if that changes which links cars use, their speed "
            "or their capacity, put it in the columns that are read",
            about,
        )
