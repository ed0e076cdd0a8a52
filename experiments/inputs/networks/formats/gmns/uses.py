"""Whether a GMNS link's `allowed_uses` include cars."""

import re
from collections import Counter
from pathlib import Path

from experiments.inputs.networks.formats.gmns.tables import folded, neighbour, read_records
from experiments.inputs.networks.links import Notes, quoted
from experiments.inputs.networks.values import items

_CARS = re.compile(
    "all( vehicles| modes| traffic)?|any|auto(mobile)?s?|(motor ?|passenger |private )?cars?|"
    "drive( alone)?|motor vehicles?|sov|passenger|general( purpose| traffic)?|gp"
)
_OTHERS = re.compile(
    r"(walk|ped|foot|bike|bicycle|cycl|bus|truck|hgv|hov|rail|tram|transit|taxi|parking|ferry)\w*"
)


class Uses:
    """The uses that a network knows, with its own groups of them."""

    def __init__(self, links: Path) -> None:
        self._groups: dict[str, list[str]] = {}
        self._verdicts: dict[tuple[str, bool], bool | None] = {}
        self._unknown: Counter[str] = Counter()
        self._refused: set[str] = set()
        if path := neighbour(links, "use_group"):
            columns = {"use_group": (), "uses": ()}
            for _, cells in read_records(path, columns, tuple(columns), 1000).records:
                self._groups.setdefault(_name(cells["use_group"]), []).append(cells["uses"])

    def admit_cars(self, text: str, *, letters: bool = False) -> bool | None:
        """None if no use is named. With `letters`, "ctw" is car, transit and walk."""
        if (text, letters) not in self._verdicts:
            self._verdicts[text, letters] = self._verdict(text, letters)
        return self._verdicts[text, letters]

    def _verdict(self, text: str, letters: bool) -> bool | None:
        named = self._split(text)
        uses, waiting = set(named), list(named)
        while waiting:
            members = {
                one for cell in self._groups.get(waiting.pop(), ()) for one in self._split(cell)
            }
            waiting += members - uses
            uses |= members
        unknown = [use for use in sorted(uses) if not self._is_known(use)]
        if (
            letters
            and len(named) == 1
            and unknown == named
            and re.fullmatch("[a-z]{1,6}", named[0])
        ):
            return "c" in named[0]
        if not uses or any(map(_CARS.fullmatch, uses)):
            return bool(uses) or None
        self._refused.update(named)
        self._unknown.update(unknown)
        return False

    def _split(self, text: str) -> list[str]:
        """A use may have several words, so spaces separate only uses that are known."""
        uses = []
        for use in (_name(one) for item in items(text) for one in re.split("[,;|/+&]", item)):
            words = [word for word in use.split() if word not in ("and", "only")]
            apart = not self._is_known(use) and all(map(self._is_known, words))
            uses += words if apart else [use]
        return uses

    def _is_known(self, use: str) -> bool:
        return use in self._groups or bool(_CARS.fullmatch(use) or _OTHERS.fullmatch(use))

    @property
    def refused(self) -> str:
        """The uses of the links that shut cars out, for a message."""
        return quoted(sorted(self._refused), 8)

    def report(self, notes: Notes) -> None:
        if self._refused:
            notes.assume(f"These allowed_uses do not include cars: {self.refused}.")
        if self._unknown:
            clause = f"allowed_uses: {quoted(self._unknown)} is unknown"
            notes.doubt(f"{clause}, so it is not taken to admit cars; write auto if it does")


def _name(use: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(use)))
