"""What was assumed in turning the routes that were found into roads."""

from experiments.common.units import parse_quantity
from experiments.inputs.networks.links import Link, Notes, counted
from experiments.inputs.networks.road_types import CLASSES, UNTYPED

_LIKELY_KPH = 25
_ROAD_MODELS = {
    "uniform": "Each route is one uniform road with the route's length, free-flow time and "
    "bottleneck capacity. Its lanes are the number that gives human drivers that capacity. For a "
    "real network, --road-model bottleneck is better: it keeps the route's width.",
    "bottleneck": "Each route is one road with the route's length, free-flow time and usual "
    "width, which ends in the route's narrowest link. A queue there loses no capacity unless you "
    "set capacity_drop.",
}


def note_gaps(used: list[Link], default_speed: float | str | None, notes: Notes) -> None:
    """State what stood in for the values that the routes' links lack."""
    given = None
    if default_speed is not None:
        bare = not str(default_speed).strip()[-1].isalpha()
        given = f"{default_speed}{' m/s' * bare} (--default-speed)"
        if bare and parse_quantity(default_speed, "speed") >= _LIKELY_KPH:
            clause = f"a speed of {default_speed} without a unit is in m/s"
            mend = f'write "{default_speed} km/h" if that is meant'
            notes.doubt(f"{clause}; {mend}", about="--default-speed")

    def speed(links: list[Link]) -> str:
        classes = sorted({link.road_class or UNTYPED for link in links})
        usual = ", ".join(f"{CLASSES[name].speed} for a {name}" for name in classes)
        return given or f"the default speed ({usual}; --default-speed sets another)"

    timeless = [link for link in used if link.travel_time is None]
    lengthless = [link for link in used if link.length is None]
    gaps = (
        (len(timeless), "No speed", f"{speed(timeless)} is used"),
        (len(lengthless), "No length", f"it follows from the time at {speed(lengthless)}"),
        (sum(link.travel_time == 0 for link in used), "A free-flow time of 0", "it is kept"),
        (
            sum(link.lanes is None and link.capacity is None for link in used),
            "Neither lanes nor capacity",
            "one lane is assumed, or two on a motorway, unless another link of the route has a "
            "capacity",
        ),
    )
    for number, lack, stand_in in gaps:
        if number:
            notes.assume(
                f"{lack} on {number:,} of the routes' {counted(len(used), 'link')}: {stand_in}."
            )


def note_reduction(
    links: list[Link], chains: list[list[Link]], road_model: str, overlap: bool, notes: Notes
) -> None:
    notes.assume(_ROAD_MODELS[road_model])
    if any(link.capacity is None for chain in chains for link in chain):
        notes.assume(
            "A link without a capacity carries as many humans as its lanes allow at its speed."
        )
    ruled = any(link.turns is not None for link in links)
    notes.assume(
        f"Junctions are ignored: {'turn rules are respected' if ruled else 'every turn is allowed'}"
        ", but signals, priorities and other traffic delay nobody."
    )
    passed = [{link.head for link in chain[:-1]} for chain in chains]
    shared = {
        node for at, nodes in enumerate(passed) for other in passed[:at] for node in nodes & other
    }
    if shared:
        split = (
            "" if overlap else "; each route in turn is the quickest that the remaining links allow"
        )
        notes.assume(
            f"The routes meet at {counted(len(shared), 'node')}, where drivers cannot change "
            f"route{split}."
        )
