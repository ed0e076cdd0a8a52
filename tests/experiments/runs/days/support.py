from hypothesis import strategies as st

from altroute import Scenario

PEAK = {
    "demand": {
        "human": "900 veh/h",
        "autonomous": "600 veh/h",
        "changes": [
            {"time": "2 min", "human": "1500 veh/h", "autonomous": "1500 veh/h"},
            {"time": "10 min", "human": "300 veh/h", "autonomous": "300 veh/h"},
        ],
    },
    "roads": [
        {"name": "Bridge", "length": "2 km", "speed": "72 km/h", "lanes": 2, "bottleneck_lanes": 1},
        {"name": "Old road", "length": "3 km", "speed": "72 km/h", "lanes": 2},
    ],
    "altruism": [{"tolerance": 1.6}],
    "simulation": {"duration": "12 min"},
}


def peak(**changes):
    """A small rush hour of 470 commuters. Two underscores stand for a key's full stop."""
    return Scenario.from_dict(PEAK).override({k.replace("__", "."): v for k, v in changes.items()})


def sometimes(*values):
    return st.sampled_from([None, *values])


@st.composite
def combinations(draw, *, live=True):
    """`peak` on three roads, with features drawn together."""
    bridge = {"road": "Bridge", "start": draw(st.integers(0, 400)), "end": 500}
    incidents = [bridge | {"lanes": 0.5}, bridge | {"speed": 12}, bridge | {"closed": True}]
    incidents.append({"road": "Old road", "start": 450, "end": 800, "capacity": 0.2, "speed": 25})
    events = [{"day": 2, "av_share": 0.8}, {"day": 2, "last_day": 2, "closed": "Old road"}]
    events += [{"day": 3, "tolerance": 2}, {"day": 2, "set": "roads.0.speed=18"}]
    timetable = [{"time": 0, "amount": 0.1}, {"time": 400, "amount": 0.3}]
    changes = {
        "roads.2": {"name": "Lane", "length": "3.4 km", "speed": "72 km/h"},
        "roads.2.av_only": draw(sometimes(True)),
        "roads.0.capacity_drop": draw(sometimes(0.1)),
        "roads.0.toll": draw(sometimes(0.2, timetable)),
        "value_of_time.autonomous": {"median": 15, "sigma": 0.5},
        "incidents": draw(st.lists(st.sampled_from(incidents), max_size=2, unique_by=repr)),
        "accidents": draw(sometimes({"rate": "15 per hour", "duration": "3 min"})),
        "simulation.seed": draw(st.integers(0, 99)),
        "simulation.arrivals": draw(sometimes("poisson")),
        "simulation.scale": draw(st.sampled_from([1, 1.5])),
        "days.count": 4,
        "days.events": draw(st.lists(st.sampled_from(events), max_size=2, unique_by=repr)),
        "days.jitter": draw(sometimes(90)),
        "days.demand_variation": draw(sometimes(0.1)),
        "days.capacity_variation": draw(sometimes(0.1)),
        "days.turnover": draw(sometimes(0.1)),
        "days.knows": draw(sometimes("own", *[{"live": 0.3, "yesterday": 0.7}] * live)),
        "information.refresh": draw(sometimes(*[30] * live)),
    }
    return peak().override(changes)
