import pytest
from pytest import approx

from abm import DemandChange, Incident, Information, Schedule, Surge
from solver import Demand, InputError, bne
from tests.abm.support import advanced, four_roads, same_run, second_half
from tests.support import FOUR_DEMAND, FOUR_ROADS

CHANGES = (DemandChange(100, Demand(0.3, 0.1)), DemandChange(300, Demand(0.1, 0.7)))


@pytest.mark.parametrize(("ramp", "vehicles"), [(False, 20 + 80 + 80), (True, 30 + 120 + 80)])
def test_departures_follow_the_demand(ramp, vehicles):
    model = four_roads(demand=Demand(0.1, 0.1), schedule=Schedule(CHANGES, ramp))
    assert advanced(model, 400).departures == 10 * vehicles
    assert model.conditions.demand == Demand(0.1, 0.7)


def test_surges_multiply():
    surges = (Surge(start=10, end=30, factor=2), Surge(start=20, factor=1.5))
    model = four_roads(demand=Demand(0.1, 0.1), schedule=Schedule(surges=surges))
    assert advanced(model, 40).departures == 2 * 10 * (1 + 2 + 3 + 1.5)


def test_a_closed_road_drains_and_its_queue_goes_elsewhere():
    schedule = Schedule(incidents=(Incident(road=0, start=300, end=600, closed=True),))
    model = advanced(four_roads(meter=1, autonomous_policy="best-response", schedule=schedule), 300)
    assert model.roads[0].queue
    trips = advanced(model, 1000).trip_records().query("road == 0")
    entered = trips.departure + trips.wait
    assert not entered.between(300.001, 600).any()
    assert (entered > 600).any()
    assert len(model.trip_records()) + round(model.cost * 10) == model.departures


def test_a_slowed_road_takes_longer_but_is_not_congested():
    schedule = Schedule(incidents=(Incident(road=0, start=100, speed=13),))
    model = advanced(four_roads(demand=Demand(0.1, 0), schedule=schedule), 400)
    assert model.trip_records().trip_time.iloc[-1] == approx(FOUR_ROADS[0].length / 13)
    assert not model.road_series().congested.any()


@pytest.mark.parametrize("information", [Information(), Information(30, 10, 0.1)])
def test_a_shock_added_on_the_way_equals_one_planned_from_the_start(information):
    schedule = Schedule(
        surges=(Surge(start=200, end=300, factor=1.3),),
        incidents=(Incident(road=1, start=200, end=250, lanes=0.7),),
    )
    settings = {"scale": 1, "arrivals": "poisson", "information": information}
    model = advanced(four_roads(**settings), 200)
    model.reschedule(schedule)
    assert same_run(advanced(model, 500), advanced(four_roads(schedule=schedule, **settings), 500))


def test_a_start_at_an_equilibrium_carries_its_flows_at_once():
    target = bne(FOUR_ROADS, FOUR_DEMAND)
    start = list(zip(*target.occupancy, strict=True))
    model = advanced(four_roads(autonomous_policy="best-response", start=start), 100)
    window = second_half(model)
    assert window.cost[0] == approx(target.cost, rel=0.005)
    assert window.human_flow[0] == approx(target.human, abs=0.005)
    assert window.autonomous_flow[0] == approx(target.autonomous, abs=0.005)
    assert model.trip_records().empty


@pytest.mark.parametrize(
    "make",
    [
        lambda: Surge(start=10, end=10, factor=2),
        lambda: Incident(road=0, start=0),
        lambda: Incident(road=0, start=0, lanes=0),
        lambda: Schedule(CHANGES[::-1]),
        lambda: Schedule(incidents=(Incident(road=4, start=0, closed=True),)).check(FOUR_ROADS),
        lambda: Schedule(
            incidents=tuple(Incident(road=road, start=road, closed=True) for road in range(4))
        ).check(FOUR_ROADS),
    ],
)
def test_bad_schedules_are_refused(make):
    with pytest.raises(InputError):
        make()
