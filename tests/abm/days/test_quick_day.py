"""A day loaded from lists against the event loop, and rules on arrays against `choose`."""

import pickle
from dataclasses import dataclass
from types import SimpleNamespace

import mesa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from abm.days.choices import Choices, in_order
from abm.fares import Fares
from abm.policies.arrays import Cohort, chooses_on_arrays
from abm.policies.registry import parameters_of
from altroute import POLICIES, DaysModel, InputError, Policy, build_days, make_policy, run
from tests.abm.support import advanced
from tests.experiments.runs.days.support import combinations, peak

ON_ARRAYS = [name for name, kind in POLICIES.items() if hasattr(kind, "choose_on_arrays")]
Threshold, QLearning = POLICIES["threshold"], POLICIES["q-learning"]


def lived(scenario, days, *, by_events):
    with pytest.MonkeyPatch.context() as patch:
        if by_events:
            patch.setattr(DaysModel, "_needs_events", lambda self: True)
        model = advanced(build_days(scenario.override({"days.record_trips": True})), days)
    assert model._travel.loaded != by_events
    return model


def assert_same_days(quick, slow):
    trips = [model.trip_records().select_dtypes("number").to_numpy() for model in (quick, slow)]
    np.testing.assert_allclose(*trips, atol=1e-7)
    np.testing.assert_allclose(quick.yesterday, slow.yesterday, atol=1e-7)
    assert [d.regret for d in quick.days] == approx([d.regret for d in slow.days], abs=1e-9)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(combinations(live=False), st.sampled_from(["hedge", "logit", "erev-roth"]))
def test_both_paths_give_the_same_trips(scenario, rule):
    """These rules choose by smooth odds, so that rounding cannot change a choice."""
    scenario = scenario.override({"simulation.human_policy": rule})
    scenario = scenario.override({"simulation.autonomous_policy": "gawron"})
    assert_same_days(*(lived(scenario, 3, by_events=path) for path in (False, True)))


def test_a_loader_that_forgot_the_capacity_drop_would_be_caught(monkeypatch):
    scenario = peak(roads__0__capacity_drop=0.1)
    monkeypatch.setattr("abm.roads.loading.DROP_WAIT", np.inf)
    with pytest.raises(AssertionError):
        assert_same_days(*(lived(scenario, 1, by_events=path) for path in (False, True)))


class Pooling(Policy):
    """An app that learns from all its users' trips as they end."""

    def setup(self):
        self.latest = [0.0, 0.0]

    def choose(self, driver, latencies):
        return int(self.latest[0] > self.latest[1] + 1e-3)

    def learn(self, driver, road, trip_time):
        assert (driver.last_road, driver.arrival) == (road, approx(self.model.clock))
        self.latest[road] = trip_time


class Peeking(Policy):
    """From the middle of the day on, it reads the true state of the roads."""

    def choose(self, driver, latencies):
        if self.model.clock < 300:
            return 0
        times = self.model.latencies
        return int(times[0] > times[1] + 1e-3 or self.model.free_flow_latencies[0] > 101)


@pytest.mark.parametrize("rule", [Pooling, Peeking])
def test_a_rule_that_follows_the_day_sees_it_on_the_quick_path(rule):
    slower = [{"road": "Bridge", "start": 500, "end": 560, "speed": 15}]
    scenario = peak(simulation__human_policy=f"{__name__}:{rule.__name__}", incidents=slower)
    quick, slow = (lived(scenario, 2, by_events=path) for path in (False, True))
    assert_same_days(quick, slow)
    assert 0.1 < quick.trip_records().query("day == 1 and not autonomous").road.mean() < 0.9
    exits = [[road.human_exits + road.av_exits for road in one.roads] for one in (quick, slow)]
    assert exits[0] == exits[1] and quick.cost == 0


def chances_one_by_one(policy, driver, seen):
    """The chance of each road, by following every branch of the rule's random draws."""
    memory, chances = pickle.dumps(driver.memory), np.zeros(len(seen))

    def road_after(draws):
        left = list(draws)
        driver.memory = pickle.loads(memory)
        policy.model = SimpleNamespace(draws=SimpleNamespace(uniform=lambda: left.pop(0)))
        try:
            return policy.choose(driver, seen)
        except IndexError:
            return None

    def explore(draws):
        """Each road's chance after these draws. A later draw splits [0, 1) into spans."""
        if (road := road_after(draws)) is not None:
            return np.eye(len(seen))[road]
        total, spans = 0.0, [(0.0, 1 - 1e-12, explore([*draws, 0.0]), explore([*draws, 1 - 1e-12]))]
        while spans:
            low, high, first, last = spans.pop()
            if high - low < 1e-4 or (high - low < 0.3 and np.allclose(first, last)):
                total = total + (high - low) * first
            else:
                middle = explore([*draws, (low + high) / 2])
                spans += [(low, (low + high) / 2, first, middle)]
                spans += [((low + high) / 2, high, middle, last)]
        return total

    chances += explore([])
    return chances


OPTIONS = {
    "inertia": st.sampled_from([0, 0.6]),
    "memory": st.sampled_from([0, 0.5]),
    "indifference": st.sampled_from([0, 0.2]),
    "allowance": st.sampled_from([None, 20]),
    "strict": st.booleans(),
    "sensitivity": st.just(4),
    "exploration": st.just(0.3),
    "initial_times": st.sampled_from(["free-flow", "posted", [120, 100, 170]]),
    "initial_shares": st.sampled_from(["even", [3, 0, 1]]),
}


@pytest.mark.parametrize("name", ON_ARRAYS)
@settings(max_examples=6, derandomize=True, deadline=None)
@given(data=st.data())
def test_both_forms_of_a_rule_give_the_same_chances_and_memories(name, data):
    takes = parameters_of(make_policy(name)).keys() & OPTIONS.keys()
    table = {key: data.draw(OPTIONS[key]) for key in sorted(takes)}
    rng = np.random.default_rng(data.draw(st.integers(0, 1000)))
    scenario = peak(
        roads__2={"length": "3 km", "speed": "72 km/h"},
        roads__0__toll=data.draw(st.sampled_from([None, 0.1])),
        tolerance=1.3,
        av_share=1,
        simulation__duration=8,
        simulation__autonomous_policy=name,
        policies={name: table},
    )
    days = rng.integers(3)
    one, other = (advanced(build_days(scenario), days) for _ in range(2))
    for model in (one, other):
        choices = Choices(model, model.population.times, model.present)
    waits = rng.choice([0, 0, 0.5, 12, 50, 70], choices.seen.shape)
    seen = waits + one.corridor.free_flow_latency + (choices.toll_seconds if one.tolls else 0)
    seen[rng.random(len(seen)) < 0.3, rng.integers(3)] = np.inf
    cohort = Cohort(one.columns, choices.places, one.remembered_view)
    chances = one.groups[-1].policy.choose_on_arrays(cohort, seen)
    cohort.keep_memory()
    for place, row in enumerate(seen.tolist()):
        driver = other.commuters[place]
        expected = chances_one_by_one(driver.group.policy, driver, tuple(row))
        assert chances[place] == approx(expected, abs=1e-3)
        assert np.array(one.commuters[place].memory or 0) == approx(np.array(driver.memory or 0))


@pytest.mark.parametrize("name", ["gawron", "q-learning"])
def test_both_forms_learn_the_same(name):
    class OneByOne(POLICIES[name]):
        def choose(self, driver, latencies):
            super().choose(driver, latencies)
            return on_arrays.commuters[driver.place].last_road

    on_arrays = build_days(peak(simulation__human_policy=name, av_share=0, roads__0__toll=0.1))
    rule = OneByOne(**parameters_of(on_arrays.groups[0].policy))
    on_arrays.step()
    other = run(peak(av_share=0, roads__0__toll=0.1), days=1, human_policy=rule).model
    for _ in range(2):
        on_arrays.step()
        other.step()
    memories = [[one.memory for one in model.commuters] for model in (on_arrays, other)]
    np.testing.assert_allclose(*memories)


def test_both_forms_turn_tolls_into_the_same_seconds():
    timetable = [{"time": 0, "amount": 0.3}, {"time": 400, "amount": -0.1}]
    values = {"human": {"median": 20, "sigma": 0.8}}
    model = advanced(build_days(peak(roads__0__toll=timetable, value_of_time=values)), 1)
    fares = Fares(model.tolls, model.roads, model.corridor.free_flow_latency.tolist())
    for one in model.commuters:
        driver = SimpleNamespace(autonomous=one.autonomous, value_of_time=one.value_of_time)
        fares.quote(driver, one.departure)
        assert one.surcharges == approx(driver.surcharges)
    assert {min(one.surcharges) < 0 for one in model.commuters} == {True, False}


def test_whatever_a_subclass_overrides_is_obeyed():
    class OwnChoice(Threshold):
        def choose(self, driver, latencies):
            return 1

    class OwnTies(POLICIES["best-response"]):
        def least(self, values, among=None):
            return 1

    class OwnLessons(QLearning):
        def learn(self, driver, road, trip_time):
            driver.memory = [1e9, 0]

    class Renamed(Threshold):
        name = "mine"

    for rule in (OwnChoice(), OwnTies(), OwnLessons(exploration=0)):
        model = run(peak(), days=2, autonomous_policy=rule).model
        assert {one.last_road for one in model.agents if one.autonomous} == {1}
    rule = Renamed()
    assert chooses_on_arrays(rule)
    rule.choose = OwnChoice().choose
    assert not chooses_on_arrays(rule)


def test_a_users_rule_may_have_a_form_on_arrays():
    @dataclass
    class Alternating(Policy):
        wrong: bool = False

        def choose(self, driver, latencies):
            return 0

        def choose_on_arrays(self, cohort, latencies):
            days = cohort.memory(np.zeros((len(latencies), 1)))
            days += 1
            return latencies if self.wrong else days[:, 0].astype(int) % 2

    trips = run(peak(days__record_trips=True), days=3, human_policy=Alternating).trips
    assert trips.query("not autonomous").groupby("day").road.mean().tolist() == [1, 0, 1]
    with pytest.raises(InputError, match=r"choose_on_arrays gave .* add up to 1"):
        run(peak(), days=1, human_policy=Alternating(wrong=True))


def test_commuters_are_agents_whose_attributes_are_true_and_may_be_changed():
    scenario = peak(
        simulation__human_policy="q-learning", days__knows={"own": 0.5, "yesterday": 0.5}
    )
    model = advanced(build_days(scenario.override({"days.record_trips": True})), 3)
    names = ("last_road", "departure", "arrival", "trips", "tolerance", "road")
    collector = mesa.DataCollector(agent_reporters={name: name for name in names})
    collector.collect(model)
    agents = collector.get_agent_vars_dataframe().loc[3]
    today = model.trip_records().query("day == 3").set_index("commuter")
    assert agents.last_road.tolist() == today.road.tolist() and agents.road.isna().all()
    for name in ("departure", "arrival", "tolerance"):
        assert agents[name].tolist() == today[name].tolist()
    assert set(agents.trips) == {3}
    humans = [one for one in model.commuters if not one.autonomous]
    for one in humans:
        assert one.group.informed or one.experience[one.last_road] == one.arrival - one.departure
        one.memory[0] = 1e9
    model = advanced(pickle.loads(pickle.dumps(model)), 4)
    assert np.mean([one.last_road for one in model.commuters if not one.autonomous]) > 0.9


def test_one_who_is_replaced_keeps_her_own_attributes():
    model = advanced(build_days(peak(days__turnover=1, simulation__human_policy="hedge")), 1)
    first = model.commuters[:]
    before = [(one.trips, one.last_road, one.arrival, one.memory) for one in first]
    advanced(model, 3)
    assert [(one.trips, one.last_road, one.arrival, one.memory) for one in first] == before
    assert not set(first) & set(model.agents) and {one.trips for one in model.agents} == {1}


def test_a_dataclass_field_may_be_named_like_a_method_of_policy():
    @dataclass
    class Stubborn(Policy):
        habit: float
        patience: float

        def choose(self, driver, latencies):
            return int(self.habit > self.patience)

    assert set(
        run(peak(), days=1, human_policy=Stubborn(2, 1)).trips.query("not autonomous").road
    ) == {1}
    with pytest.raises(InputError, match="missing a required argument: 'habit'"):
        make_policy(Stubborn, patience=1)


@given(st.lists(st.sampled_from([-60.0, 0.0, 1e-9, 7.5]) | st.floats(-1e4, 1e5, width=32)))
def test_departures_are_sorted_with_ties_in_their_order(times):
    assert in_order(np.array(times)).tolist() == sorted(range(len(times)), key=times.__getitem__)
