"""A GMNS network's units: from the user, the headers, config.csv or the coordinates."""

from contextlib import suppress
from dataclasses import replace

from experiments.common.problems import located
from experiments.inputs.networks.coordinates import TYPICAL_LINKS, Coordinates, typical_length
from experiments.inputs.networks.formats.gmns.tables import Table, neighbour, read_records
from experiments.inputs.networks.links import Link, Notes
from experiments.inputs.networks.values import USUAL_CAPACITY, Unit, is_blank
from solver import InputError

_CONFIG = {"long_length": (), "short_length": (), "speed": (), "crs": ()}
_USUAL_LENGTHS = ("m", "ft", "km", "mi")
_BEYOND_DOUBT = 100
"""A unit that is this many times too large or too small is a slip, whatever the coordinates."""


class Config:
    """The settings in config.csv, which may be absent."""

    def __init__(self, links: Table) -> None:
        self._links = links
        self._path = neighbour(links.path, "config")
        records = read_records(self._path, _CONFIG, (), 1000).records if self._path else []
        self._cells = records[0].cells if records else {}
        self.crs = "" if is_blank(self._cells.get("crs")) else self._cells["crs"]

    def unit(self, setting: str, kind: str, column: str = "") -> Unit | None:
        """The unit in the header of a column of the links, or else that of a setting."""
        if in_header := self._links.units.get(column):
            with located(f"{self._links.path}: {column}: "):
                return Unit.parse(in_header, kind, "from the header")
        if self._path is None or is_blank(self._cells.get(setting)):
            return None
        with located(f"{self._path}: {setting}: "):
            return Unit.parse(self._cells[setting], kind, f"from {self._path.name}")

    def capacity_unit(self, column: str, given: Unit | None) -> Unit:
        """GMNS gives capacity per lane. Tools that write `capacity_ab` give it for the link."""
        usual = True if column == "capacity" else None
        stated = replace(USUAL_CAPACITY, per_lane=usual)
        if words := self._links.units.get(column):
            # A heading that cannot be read is no obstacle once the user has given the unit.
            with suppress(InputError) if given else located(f"{self._links.path}: {column}: "):
                stated = Unit.parse_capacity(words, "from the header", per_lane=usual)
        if given and given.per_lane is None:
            return replace(given, per_lane=stated.per_lane)
        return given or stated


def length_unit(
    config: Config, links: list[Link], coordinates: Coordinates, notes: Notes
) -> Unit | None:
    """The unit of the lengths of `links`, which are still as the file has them."""
    if not any(link.length for link in links):
        return None
    stated = config.unit("long_length", "length", "length")
    ratio = coordinates.length_ratio(links)
    if ratio is None or (stated and coordinates.scale(ratio * stated.size)):
        return stated
    if coordinates.in_metres:
        options = [Unit.parse(name, "length", "as the coordinates show") for name in _USUAL_LENGTHS]
    elif stated and typical_length(links) * stated.size > TYPICAL_LINKS[1]:
        # A plane's own unit may be metres or feet, so only the file's other unit is evidence.
        options = [short] if (short := config.unit("short_length", "length")) else []
    else:
        options = []
    fitting = [unit for unit in options if coordinates.scale(ratio * unit.size)]
    if len(fitting) != 1 or stated is None:
        return stated or (fitting[0] if len(fitting) == 1 else None)
    if 1 / _BEYOND_DOUBT < stated.size / fitting[0].size < _BEYOND_DOUBT:
        return stated
    notes.doubt(
        f"lengths in {stated} contradict the coordinates, and lengths in {fitting[0].name} fit "
        "them, so that unit is used; --length-unit overrules this",
    )
    return Unit(fitting[0].name, fitting[0].size, "as the coordinates show")
