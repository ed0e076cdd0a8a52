import tomllib

import numpy as np
import pytest
from pytest import approx

from altroute import (
    Altruism,
    BottleneckRoad,
    Corridor,
    Demand,
    InputError,
    Period,
    Road,
    Scenario,
    retimed_peak,
)
from solver.demand import SELFISH
from solver.retiming import bane_over_slots
from tests.support import shared_cases

EARLY, LATE = 0.6, 2.4
DELTA = EARLY * LATE / (EARLY + LATE)


def road(latency, capacity, **others):
    return BottleneckRoad(latency * 20, 20, 3, human_capacity=capacity, **others)


TWO = Corridor([road(600, 1.0), road(900, 0.5)])
# With one wish, all bear c, where 1.0 (c − 600) + 0.5 (c − 900) = 6,000 δ.
COMMON = (6000 * DELTA + 600 + 450) / 1.5


def peak(corridor, vehicles, seconds, av_share=0.0, **settings):
    demand = Demand(vehicles / seconds * (1 - av_share), vehicles / seconds * av_share)
    return retimed_peak([Period(0, seconds, corridor, demand)], EARLY, LATE, **settings)


@pytest.mark.parametrize("spread", [1, 1200])
def test_the_closed_form(spread):
    found = peak(TWO, 6000, spread)
    on_roads = np.array([COMMON - 600, 0.5 * (COMMON - 900)]) / DELTA
    # On each road, half of what is above free flow is waiting. Spread wishes keep the queues.
    driven = on_roads @ [(COMMON + 600) / 2, (COMMON + 900) / 2] / 3600
    assert found.vehicle_hours == approx(driven, rel=0.005)
    assert found.generalised_hours == approx(6000 * (COMMON - DELTA * spread / 2) / 3600, rel=0.005)
    waited = driven - on_roads @ [600, 900] / 3600
    assert found.generalised_hours - found.optimum_hours == approx(waited, rel=0.005)
    assert found.waits.max(axis=0) == approx([COMMON - 600, COMMON - 900], rel=0.01)


@pytest.mark.parametrize("case", shared_cases("retiming")[::4])
def test_the_reference_cases(case):
    scenario = Scenario.from_dict(tomllib.loads(case["scenario"]))
    period = Period(0, scenario.simulation.duration, scenario.to_corridor(), scenario.to_demand())
    found = retimed_peak([period], scenario.days.retiming.early, scenario.days.retiming.late)
    ours = found.vehicle_hours, found.generalised_hours, found.optimum_hours
    assert ours == approx(tuple(value for key, value in case.items() if "hours" in key), rel=0.015)


def test_loose_wishes_leave_nobody_early_late_or_waiting():
    found = peak(TWO, 900, 1000)
    assert (found.vehicle_hours, found.generalised_hours) == approx((150, 150))


def test_a_drop_and_spare_capacity_narrow_the_roads():
    dropping = Corridor([road(600, 1.0, capacity_drop=0.1)])
    narrow = peak(Corridor([road(600, 0.9)]), 2000, 60).generalised_hours
    assert peak(dropping, 2000, 60, dropped=True).generalised_hours == approx(narrow, rel=0.005)
    assert peak(dropping, 2000, 60, spare=0.1).generalised_hours == approx(narrow, rel=0.005)


def test_with_a_road_for_avs_each_class_has_its_own_peak():
    lane = road(600, 1.0, autonomous_capacity=1.0, av_only=True)
    found = peak(Corridor([road(600, 0.5), lane]), 3000, 1, av_share=1 / 3)
    each = 2000 * (600 + 2000 * DELTA / 0.5) + 1000 * (600 + 1000 * DELTA / 1.0)
    assert found.generalised_hours == approx(each / 3600, rel=0.005)


def test_slots_as_parallel_roads():
    assert bane_over_slots(TWO, Demand(6000, 0), SELFISH, EARLY, LATE) == approx(
        6000 * COMMON / 3600, rel=0.005
    )
    # Humans queue up to c = 600 + 2,000 δ. Altruists fill the next 1,000 places without a queue.
    one = Corridor([road(600, 1.0, autonomous_capacity=1.0)])
    seconds = 2000 * (600 + 2000 * DELTA) + 1000 * (600 + 2500 * DELTA)
    found = bane_over_slots(one, Demand(2000, 1000), Altruism([(1.5, 1)]), EARLY, LATE)
    assert found == approx(seconds / 3600, rel=0.005)


def test_what_has_no_equilibrium_is_said_so():
    assert not peak(Corridor([Road(1000, 20)]), 100, 60).feasible
    with pytest.raises(InputError, match="early: at 1 people would rather queue"):
        retimed_peak([Period(0, 60, TWO, Demand(1, 0))], early=1)
