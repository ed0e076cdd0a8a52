"""The Gymnasium environment, against Gymnasium's checker and plain runs of the same model."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from experiments import run
from solver import InputError
from tests.support import FOUR_ROADS, ROOT

gymnasium = pytest.importorskip("gymnasium")

from experiments.rl import SteeringEnv  # noqa: E402

SHORT = {"simulation.duration": 1200, "simulation.scale": 3}


def play(env, action, seed=0):
    env.reset(seed=seed)
    rewards = []
    while True:
        observation, reward, terminated, truncated, info = env.step(action)
        assert observation in env.observation_space
        rewards.append(reward)
        if terminated or truncated:
            return rewards, terminated, info


def test_it_passes_gymnasiums_checker():
    from gymnasium.utils.env_checker import check_env

    check_env(gymnasium.make("experiments.rl:altroute/Steering-v0", overrides=SHORT).unwrapped)


@pytest.mark.parametrize("policy", ["threshold", "steered"])
def test_an_autopilots_rewards_are_minus_the_cost_of_a_plain_run(policy):
    settings = SHORT | {"simulation.arrivals": "poisson"}
    env = SteeringEnv(overrides=settings, autopilot=policy)
    rewards, terminated, _ = play(env, [0, 0, 0, 1], seed=4)
    plain = run("four-roads", settings | {"simulation.seed": 4}, autonomous_policy=policy)
    assert (len(rewards), terminated) == (40, False)
    assert -np.mean(rewards[20:]) == approx(plain.cost)


def test_users_are_shared_out_in_proportion_to_the_action():
    env = SteeringEnv(overrides=SHORT | {"tolerance": 2})
    play(env, [0, 0.4, 0.3, 0.1])
    flows = env.model.history().averages([600, 1200]).autonomous_flow[0]
    assert flows == approx([0, 0.6, 0.45, 0.15], abs=0.005)


def test_no_action_moves_a_user_beyond_her_tolerance():
    env = SteeringEnv(overrides=SHORT | {"tolerance": 1.02})
    _, _, info = play(env, [0, 0, 0, 1])
    assert info["tolerance_violations"] == env.model.roads[3].av_exits == 0


def test_no_advice_gives_the_bne():
    rewards, _, _ = play(SteeringEnv(overrides=SHORT), np.zeros(4))
    assert -np.mean(rewards[20:]) == approx(201.06, rel=0.02)


def test_only_the_compliant_listen():
    env = SteeringEnv(overrides=SHORT | {"tolerance": 2, "simulation.compliance": 0.25})
    play(env, [0, 0, 0, 1])
    assert env.model.history().averages([600, 1200]).autonomous_flow[0, 3] == approx(0.3, abs=0.01)


def test_the_observation():
    closure = [{"road": "road 4", "start": 0, "closed": True}]
    start = [[30, 10], [0, 0], [0, 0], [0, 0]]
    observation, _ = SteeringEnv(overrides={"start.occupancy": start, "incidents": closure}).reset()
    road, capacity = FOUR_ROADS[0], 2 * 13.9 / 32.8 + 2 * 25 / 55
    pace = road.free_flow_latency / road.latency(30, 10)
    assert observation[:5] == approx([30 / 179.52, 10 / 179.52, 0, pace, 1], rel=1e-4)
    assert observation[15:20] == approx([0, 0, 0, 1, 0])
    assert observation[20:] == approx([0.4 / (0.4 + capacity), 1.2 / (1.2 + capacity)])


def test_a_breakdown_is_charged_to_the_end_of_the_episode():
    env = SteeringEnv(overrides=SHORT | {"start.latency": 400, "start.factor": 1.1})
    rewards, terminated, info = play(env, np.zeros(4))
    assert terminated and "standstill" in info["breakdown"]
    assert rewards[-1] == approx(-FOUR_ROADS.jam_occupancy.sum() * (41 - len(rewards)))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(4))


def test_episodes_differ_and_a_seed_repeats_them_all():
    def returns():
        env = SteeringEnv(overrides={"simulation.duration": 100, "simulation.arrivals": "poisson"})
        return [sum(play(env, np.ones(4), seed=None)[0]) for _ in range(3)]

    assert returns() == returns()
    assert len(set(returns())) == 3


@pytest.mark.parametrize("action", [[1, 0], [np.nan] * 4, "left", None])
def test_a_bad_action_is_refused(action):
    env = SteeringEnv()
    env.reset()
    with pytest.raises(InputError, match=r"^action: .*give 4 numbers"):
        env.step(action)


def test_bad_settings_are_refused_at_once():
    with pytest.raises(InputError, match=r"^interval: "):
        SteeringEnv(interval=0)
    with pytest.raises(InputError, match="did you mean 'steered'"):
        SteeringEnv(autopilot="steerd")


def test_without_gymnasium_it_says_what_to_install():
    code = "import sys; sys.modules['gymnasium'] = None; import experiments.rl"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert 'pip install ".[rl]"' in done.stderr
