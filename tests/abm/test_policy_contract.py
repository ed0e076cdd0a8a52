"""What every policy must do on both kinds of road. A new rule is tested without an edit."""

import copy
import json
import pickle
from functools import cache
from types import SimpleNamespace

import pytest

from abm import (
    POLICIES,
    DemandChange,
    Incident,
    Information,
    Policy,
    Schedule,
    Surge,
    Tolls,
    TrafficModel,
    ValueOfTime,
    make_policy,
)
from abm.policies.registry import day_policies, parameters_of
from abm.snapshot import capture, restore
from solver import Altruism, BottleneckRoad, Corridor, Demand, InputError, Road
from tests.abm.support import advanced

# Trips of 40 to 57 s, and more demand than the two quickest roads carry.
SHAPES = ((800, 20), (1090, 25), (1030, 21), (1430, 25))
KINDS = {"uniform": Road, "bottleneck": BottleneckRoad}
DEMAND = Demand(0.45, 0.83)
MIXED = Altruism([(1.15, 0.4), (1.5, 0.4)])
SHOCKS = Schedule(
    surges=(Surge(start=30, end=90, factor=1.2),),
    incidents=(
        Incident(road=0, start=50, end=100, closed=True),
        Incident(road=1, start=65, end=120, speed=20),
    ),
)
STALE = {"arrivals": "poisson", "information": Information(7, 5, 0.05, 0.7)}
OPTIONS = {
    "inertia": 0.5,
    "memory": 0.5,
    "indifference": 0.05,
    "allowance": 1.0,
    "strict": True,
    "crowding": 1.0,
    "initial_times": "posted",
    "initial_shares": [4, 3, 2, 1],
}


def variants(name):
    """The rule as it comes, and with all its options. A planner is told to see only the board."""
    defaults = parameters_of(make_policy(name))
    if "sees" in defaults:
        return {name: make_policy(name, sees="posted")}
    options = {key: value for key, value in OPTIONS.items() if key in defaults}
    varied = options and not name.startswith("bounded-")
    return {name: make_policy(name)} | (
        {f"{name}+": make_policy(name, **options)} if varied else {}
    )


RULES = {label: rule for name in POLICIES for label, rule in variants(name).items()}
every_name = pytest.mark.parametrize("name", POLICIES)
every_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
both_roads = pytest.mark.parametrize("kind", KINDS)


@cache
def corridor(kind, reserved=None):
    roads = (KINDS[kind](*shape, av_only=i == reserved) for i, shape in enumerate(SHAPES))
    return Corridor(roads)


def model_with(rule, roads, demand=DEMAND, **settings):
    for_humans = "best-response" if rule.autonomous_only else rule
    settings = {"scale": 1, "meter": 1.5, "time_step": 5, **settings}
    return TrafficModel(
        roads, demand, MIXED, human_policy=for_humans, autonomous_policy=rule, **settings
    )


def choices(rule, roads, until=110, **settings):
    """The time, class and road of every choice, as the rules made it."""
    model, made = model_with(rule, roads, **settings), []

    def watched(choose):
        def watch(driver, latencies):
            made.append((model.clock, driver.autonomous, choose(driver, latencies)))
            return made[-1][-1]

        return watch

    for policy in model.policies:
        policy.choose = watched(policy.choose)
    model.advance(until)
    assert len(made) > 100
    return made


def trips(model, until=150):
    return advanced(model, until).trip_log.rows().tolist()


@every_name
def test_it_is_described_and_cites_a_source(name):
    assert any("Source:" in (kind.__doc__ or "") for kind in POLICIES[name].__mro__)
    assert make_policy(name).label == name


@every_name
def test_its_defaults_for_days_are_its_own_parameters(name):
    assert POLICIES[name].day_defaults.items() <= parameters_of(day_policies(name)[0]).items()


@every_name
def test_bad_parameters_are_refused(name):
    with pytest.raises(InputError, match="no such parameter"):
        make_policy(name, nonsense=1)
    for parameter in parameters_of(make_policy(name)):
        for bad in (-1, float("nan"), "many", [-1], [[1]], [], {}):
            with pytest.raises(InputError, match=parameter):
                make_policy(name, **{parameter: bad})


@every_rule
def test_a_seed_repeats_it_even_with_a_used_object(rule):
    before, roads = copy.deepcopy(rule), corridor("uniform")
    first = choices(rule, roads, rng=5, **STALE)
    assert rule == before
    assert first == choices(rule, roads, rng=5, **STALE) != choices(rule, roads, rng=6, **STALE)


@every_rule
@pytest.mark.parametrize(("kind", "settings"), [("uniform", {}), ("bottleneck", STALE)])
def test_it_resumes_identically_from_a_checkpoint_and_a_pickle(rule, kind, settings):
    def new():
        return model_with(rule, corridor(kind), schedule=SHOCKS, **settings)

    resumed = new()
    restore(resumed, json.loads(json.dumps(capture(advanced(new(), 70)), allow_nan=False)))
    unpickled = pickle.loads(pickle.dumps(advanced(resumed, 105)))
    assert trips(unpickled, 180) == trips(new(), 180)


@every_rule
@both_roads
def test_it_never_picks_a_road_that_is_closed_or_reserved(rule, kind):
    made = choices(rule, corridor(kind, reserved=1), schedule=SHOCKS, **STALE)
    assert not [time for time, _, road in made if road == 0 and 50 <= time < 100]
    assert {autonomous for _, autonomous, road in made if road == 1} == {True}


@every_name
@both_roads
def test_it_copes_with_one_road_ties_and_any_demand(name, kind):
    for count, demand in (
        *((1, Demand(0, 0)), (1, Demand(0.3, 0)), (3, Demand(0, 0.4))),
        *((1, Demand(2, 2)), (3, Demand(4, 4))),
    ):
        roads = Corridor([KINDS[kind](150, 15)] * count)
        model = advanced(model_with(RULES[name], roads, demand, meter=None), 25)
        assert (model.breakdown is not None) == (demand.total > 1 and kind == "uniform")


@every_name
@both_roads
def test_bounded_rules_keep_within_tolerance(name, kind):
    rule = day_policies(name)[0] if name.startswith("bounded-") else RULES[name]
    model = advanced(model_with(rule, corridor(kind), information=Information(15)), 200)
    if name in ("gawron", "q-learning", "erev-roth"):
        assert model.violations > 0
    elif f"bounded-{name}" not in POLICIES:
        assert model.violations == 0


@every_rule
@both_roads
def test_tolls_that_are_equal_on_all_roads_change_no_choice(rule, kind):
    free, values = choices(rule, corridor(kind)), ValueOfTime(15, 0.6)
    for toll in (0, [(0, 2.5), (60, -1)]):
        assert choices(rule, corridor(kind), tolls=Tolls([toll] * 4, None, values, values)) == free


UNPOSTED = {
    "delay": Information(delay=60),
    "refresh and noise": Information(refresh=120, noise=0.1),
    "no board": Information(share=0),
}


def notices(rule, kind, information):
    """Whether an incident changes any choice before it is posted and before anyone has met it.

    The roads have emptied by then, and both old hands and newcomers set out.
    """
    pause = (DemandChange(50, Demand(0, 0)), DemandChange(250, Demand(0.9, 1.7)))
    slow = Incident(road=0, start=245, speed=10, lanes=0.5)
    plain, struck = (
        choices(rule, corridor(kind), 285, information=information, schedule=schedule)
        for schedule in (Schedule(changes=pause), Schedule(changes=pause, incidents=(slow,)))
    )
    return plain != struck


@every_rule
@both_roads
def test_what_is_not_posted_changes_no_choice(rule, kind):
    noticed = [name for name, unposted in UNPOSTED.items() if notices(rule, kind, unposted)]
    # A planner reads the board even where no driver can.
    assert noticed == (["no board"] if rule.name == "steered" else [])


@both_roads
def test_a_rule_that_looks_past_the_board_would_be_caught(kind):
    class Peeking(Policy):
        def choose(self, driver, latencies):
            return self.least(self.model.free_flow_latencies)

    assert all(notices(Peeking(), kind, unposted) for unposted in UNPOSTED.values())
    assert notices(RULES["threshold"], kind, Information())


@every_rule
def test_it_needs_nothing_of_the_model_but_random_numbers(rule):
    if rule.name == "steered":
        pytest.skip("its planner is a part of the model")
    model = model_with(rule, corridor("bottleneck"), schedule=SHOCKS, **STALE)
    for policy in model.policies:
        policy.model = SimpleNamespace(draws=model.draws)
    assert len(trips(model)) > 50


@every_rule
@both_roads
def test_a_tiny_noise_delay_or_refresh_changes_no_choice(rule, kind):
    live = choices(rule, corridor(kind))
    for tiny in (Information(noise=1e-8), Information(delay=1e-6), Information(refresh=1e-6)):
        assert choices(rule, corridor(kind), information=tiny) == live, tiny
    stale = choices(rule, corridor(kind), information=Information(10))
    assert choices(rule, corridor(kind), information=Information(10, noise=1e-8)) == stale
