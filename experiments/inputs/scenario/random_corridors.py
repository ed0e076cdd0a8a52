"""Random corridors and rush hours, for comparing policies beyond the built-in ones."""

from typing import Any, Literal

import numpy as np

from experiments.inputs.scenario.schema import Scenario
from solver import InputError, Road, bane, bne

ROAD_COUNTS = (2, 6)
FREE_FLOW_LATENCIES = {"uniform": (80.0, 200.0), "bottleneck": (400.0, 1000.0)}
SPEEDS = (11.1, 13.9, 19.4, 25.0, 30.6)
LANE_COUNTS = (1, 2)
"""The lanes that set the capacity. A bottleneck road has one more before its end."""
CAPACITY_DROPS = (0.0, 0.05, 0.1, 0.15)
AV_SHARES = (0.2, 0.85)
LOADS = (0.3, 0.85)
"""Demand over the free-flow capacity of all the roads at the drawn share of AVs."""
LEVEL_COUNTS = (1, 3)
TOLERANCES = (1.0, 2.0)
LEAST_SAVING = 0.02
PEAK_ROAD_COUNTS = (2, 4)
PEAK_AV_SHARES = (0.1, 0.6)
PEAK_MINUTES = (30, 90)
SHOULDER, SHOULDER_LOAD = 1800.0, 0.4
"""The seconds before and after a peak, and their demand as a share of the peak's."""


def random_scenario(
    seed: int, road_model: Literal["uniform", "bottleneck"] = "uniform"
) -> Scenario:
    """A corridor of two to six roads whose BANE costs over 2% less than its BNE.

    Uniform roads take 80 to 200 s in free flow. Bottleneck roads take 400 to 1,000 s, lose a lane
    at their ends, and share one capacity drop of up to 0.15. The demand is steady.

    Args:
        seed: a whole number from 0, which always gives the same corridor.
        road_model: "uniform" or "bottleneck".

    Returns:
        The corridor with its demand and tolerances.
    """
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed: {seed!r:.40} picks no corridor; give a whole number from 0")
    if road_model not in tuple(FREE_FLOW_LATENCIES):
        raise InputError(f"road_model: {road_model!r:.40} is unknown; give uniform or bottleneck")
    rng = np.random.default_rng(seed)
    while True:
        scenario = Scenario.from_dict(_draw_tables(rng, road_model), f"random corridor {seed}")
        corridor, demand = scenario.to_corridor(), scenario.to_demand()
        selfish = bne(corridor, demand).cost
        altruistic = bane(corridor, demand, scenario.to_altruism()).cost
        if selfish and altruistic and altruistic < (1 - LEAST_SAVING) * selfish:
            return scenario


def random_peak(seed: int) -> Scenario:
    """A rush hour on two to four bottleneck roads, kept whether or not altruism pays.

    Its demand lies between the capacity of the quickest road and that of all the roads.
    """
    rng = np.random.default_rng([seed, 1])
    tables = _draw_tables(rng, "bottleneck", PEAK_ROAD_COUNTS)
    av_share = rng.uniform(*PEAK_AV_SHARES)
    capacities = [road.capacity(av_share) for road in Scenario.from_dict(tables).to_corridor()]
    peak = rng.uniform(capacities[0], sum(capacities))
    end = SHOULDER + 60 * int(rng.integers(*PEAK_MINUTES, endpoint=True))
    quiet, busy = (
        {"human": round(total * (1 - av_share), 4), "autonomous": round(total * av_share, 4)}
        for total in (SHOULDER_LOAD * peak, peak)
    )
    tables["demand"] = quiet | {"changes": [busy | {"time": SHOULDER}, quiet | {"time": end}]}
    tables["simulation"] = {"duration": end + SHOULDER, "scale": 1}
    tables["display"] = {"flow": "veh/h", "time": "min", "length": "km", "speed": "km/h"}
    return Scenario.from_dict(tables, f"random peak {seed}")


def _draw_tables(
    rng: np.random.Generator, road_model: str, counts: tuple[int, int] = ROAD_COUNTS
) -> dict[str, Any]:
    count = rng.integers(*counts, endpoint=True)
    roads = []
    for latency in sorted(rng.uniform(*FREE_FLOW_LATENCIES[road_model], count).tolist()):
        speed = SPEEDS[rng.integers(len(SPEEDS))]
        lanes = int(rng.integers(*LANE_COUNTS, endpoint=True))
        roads.append(Road(round(latency * speed, 1), speed, lanes))
    av_share = rng.uniform(*AV_SHARES)
    total = rng.uniform(*LOADS) * sum(road.capacity(av_share) for road in roads)
    tables = [{"length": r.length, "speed": r.speed, "lanes": r.lanes} for r in roads]
    if road_model == "bottleneck":
        drop = CAPACITY_DROPS[rng.integers(len(CAPACITY_DROPS))]
        for table, road in zip(tables, roads, strict=True):
            table.update(lanes=road.lanes + 1, bottleneck_lanes=road.lanes, capacity_drop=drop)
    return {
        "demand": {
            "human": round(total * (1 - av_share), 4),
            "autonomous": round(total * av_share, 4),
        },
        "roads": tables,
        "altruism": _draw_levels(rng),
    }


def _draw_levels(rng: np.random.Generator) -> list[dict[str, float]]:
    count = rng.integers(*LEVEL_COUNTS, endpoint=True)
    tolerances = sorted(rng.uniform(*TOLERANCES, count).tolist())
    # Cutting a thousand parts gives short shares that add up to exactly 1.
    cuts = np.sort(rng.choice(999, count - 1, replace=False) + 1)
    parts = np.diff([0, *cuts, 1000]).tolist()
    return [
        {"tolerance": round(tolerance, 3), "share": part / 1000}
        for tolerance, part in zip(tolerances, parts, strict=True)
    ]
