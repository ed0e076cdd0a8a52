import pickle

import numpy as np
import pytest
from pytest import approx

from altroute import InputError, commuter_env, run
from tests.experiments.runs.days.support import peak

pettingzoo_test = pytest.importorskip("pettingzoo.test")
SMALL = peak(simulation__duration="3 min", days__jitter=5)


def test_it_passes_pettingzoos_own_tests():
    pettingzoo_test.parallel_api_test(commuter_env(SMALL, days=4), num_cycles=10)
    pettingzoo_test.parallel_seed_test(lambda: commuter_env(SMALL, days=4), num_cycles=10)


@pytest.mark.parametrize("reward", ["own", "fleet", "social"])
def test_agents_take_their_roads_and_are_paid_by_the_trips(reward):
    env = commuter_env(peak(days__record_trips=True), days=2, reward=reward)
    env.reset(seed=1)
    actions = {agent: number % 2 for number, agent in enumerate(env.agents)}
    seen, rewards, _, over, _ = pickle.loads(pickle.dumps(env)).step(actions)
    env.step(actions)
    trips = env.model.trip_records()
    theirs = trips[trips.autonomous]
    assert theirs.road.tolist() == list(actions.values()) and not any(over.values())
    times = {
        "own": theirs.trip_time,
        "fleet": theirs.trip_time.mean(),
        "social": trips.trip_time.mean(),
    }
    assert np.array(list(rewards.values())) == approx(-np.array(times[reward]) / 100)
    assert [row[road] for row, road in zip(seen.values(), theirs.road, strict=True)] == approx(
        (theirs.trip_time / 100).tolist(), rel=1e-6
    )


def test_unseeded_episodes_differ_and_bad_input_is_refused():
    def hours(env):
        env.reset()
        return env.step({})[4]["av_0"]["vehicle_hours"]

    env = commuter_env(SMALL)
    assert len({hours(env), hours(env), hours(commuter_env(SMALL))}) == 3
    with pytest.raises(InputError, match="av_0: 2 is not a road"):
        env.step({"av_0": 2})
    with pytest.raises(InputError, match="agents are fixed"):
        commuter_env(SMALL, {"days.turnover": 0.1})


def live_a_day(env, road=0):
    env.reset_arrays(seed=1)
    _, rewards, _, _, info = env.step_arrays(np.full(len(env.agents), road))
    trips = env.model.trip_records()
    return rewards, info, trips[trips.autonomous].sort_values("commuter")


def test_the_marginal_reward_adds_the_caused_delay_and_home_is_no_bargain():
    scenario = peak(days__record_trips=True, days__demand_variation=0.1, days__jitter=5)
    for reward, weight in (("own", 0), ("marginal", 1)):
        rewards, info, trips = live_a_day(commuter_env(scenario, reward=reward))
        away, costs = info["travelled"], (trips.trip_time + weight * trips.caused_delay) / 100
        assert -rewards[away] == approx(costs.to_numpy()) and trips.caused_delay.max() > 100
        assert (~away).sum() > 20 and rewards[~away].max() <= -1 + 1e-9
        neighbours = np.interp(np.flatnonzero(~away), np.flatnonzero(away), rewards[away])
        assert rewards[~away].mean() == approx(neighbours.mean(), rel=0.02)


def test_tolls_are_seen_and_paid_in_full():
    tolls = {"roads.0.toll": 0.1, "roads.1.toll": 0.3, "value_of_time.autonomous": 36}
    env = commuter_env(peak(days__record_trips=True), tolls, observation="full")
    seen, _ = env.reset(seed=0)
    assert seen["av_0"][:2] == approx([1.1, 1.8])
    assert seen["av_0"][6:] == approx([0.1, 0.3, 1, 1.5, 1, 1])
    assert env.state_space.contains(env.state()) and env.state_space.is_bounded()
    rewards, _, trips = live_a_day(env)
    assert -rewards == approx((trips.trip_time.to_numpy() + 10) / 100)


@pytest.mark.parametrize("knows", ["yesterday", "live"])
def test_a_closed_road_is_masked_beforehand_for_just_those_who_meet_the_closure(knows):
    closure = {"road": "Bridge", "start": 200, "end": 400, "closed": True}
    changes = {"incidents": [closure], "days.jitter": 60, "days.knows": knows}
    env = commuter_env(peak(days__record_trips=True), changes)
    seen, infos = env.reset(seed=1)
    is_open = np.array([info["action_mask"][0] for info in infos.values()], dtype=bool)
    _, _, trips = live_a_day(env)
    assert is_open.tolist() == (~trips.departure.between(200, 400)).tolist()
    assert trips.road.tolist() == (~is_open).tolist()
    assert [row[:2].argmin() for row in seen.values()] == trips.road.tolist()


def test_every_episode_starts_where_selfish_commuters_have_got_to():
    env = commuter_env(peak(), days=1, warm_up=30, render_mode="ansi")
    selfish = run(peak(), days=30, autonomous_policy="best-response")
    hours = []
    for _ in range(2):
        env.reset(seed=3)
        assert env.model.yesterday == approx(selfish.model.yesterday)
        *_, over, infos = env.step({"av_1": 1})
        hours.append(infos["av_0"]["vehicle_hours"])
        assert over["av_0"] and env.render().startswith("Day 31: ")
    assert hours[0] == hours[1]


class Tensor:
    def item(self):
        return 1


def test_any_integer_scalar_is_an_action_and_nothing_else():
    env = commuter_env(SMALL, {"days.record_trips": True})
    env.reset(seed=0)
    env.step({"av_0": Tensor(), "av_1": np.uint8(1), "av_2": np.array([1])})
    assert env.model.trip_records().query("autonomous").sort_values("commuter").road[:4].sum() == 3
    for call, words in (
        (lambda: env.step({"av_999": 0}), "'av_999' is not an agent"),
        (lambda: env.step({"av_0": 1.0}), "av_0: 1.0 is not a road"),
        (lambda: env.step({"av_0": np.array([0, 1])}), "is not a road"),
        (lambda: env.step_arrays([0]), "a whole number for each"),
        (lambda: env.step_arrays([-1] * len(env.agents)), "av_0: -1 is not a road"),
        (lambda: commuter_env(SMALL, warm_up=1.5), "warm_up: 1.5"),
        (lambda: commuter_env("two-roads", reward="marginal"), "queue at their exits"),
    ):
        with pytest.raises(InputError, match=words):
            call()


@pytest.mark.parametrize("reward", ["own", "fleet", "social"])
def test_with_retiming_an_action_includes_the_time(reward):
    scenario = SMALL.override({"days.jitter": 0, "days.retiming": {"slot": 10, "look": 1}})
    env = commuter_env(scenario, {"days.record_trips": True}, days=3, reward=reward, warm_up=2)
    seen, info = env.reset_arrays(seed=1)
    assert info["action_mask"].shape == (len(seen), env.action_space("av_0").n)
    slots, roads = np.arange(len(seen)) % len(env.departure_times), np.arange(len(seen)) % 2
    for _ in range(2):
        seen, rewards, *_ = env.step_arrays(2 * slots + roads)
        trips = env.model.trip_records().query(f"day == {env.model.day}").sort_values("commuter")
        theirs = trips[trips.autonomous]
        assert theirs.road.tolist() == roads.tolist()
        assert abs(theirs.departure - env.departure_times[slots]).max() <= 5
    felt = {"fleet": theirs.generalised_time.mean(), "social": trips.generalised_time.mean()}
    assert rewards == approx(-np.array(felt.get(reward, theirs.generalised_time)) / 100)
    assert seen[:, -1] == approx(theirs.departure / 180, abs=1e-6)
    pettingzoo_test.parallel_api_test(env, num_cycles=3)
