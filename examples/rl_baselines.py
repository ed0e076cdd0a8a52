"""Score some baselines in the steering environment. Needs the extra `rl`."""

import numpy as np

from experiments.rl import SteeringEnv

SETTINGS = {"tolerance": 1.5, "simulation.duration": 3600}
SEEDS = (0, 1, 2)


def mean_reward(env, act):
    """The reward an interval, averaged over an episode for each seed."""
    total = 0.0
    for seed in SEEDS:
        observation, _ = env.reset(seed=seed)
        env.action_space.seed(seed)
        over = False
        while not over:
            observation, reward, terminated, truncated, _ = env.step(act(observation))
            total += reward
            over = terminated or truncated
    # A breakdown is charged for the whole episode, so divide by that and not by the steps taken.
    return total / (len(SEEDS) * env.scenario.simulation.duration / env.interval)


def main():
    env = SteeringEnv("four-roads", SETTINGS)
    bane = env.scenario.solve().bane
    no_advice = np.zeros(env.action_space.shape)
    # A road that is exactly full tips over, so move a little to the slowest road in use.
    exact = bane.autonomous / bane.autonomous.sum()
    careful = 0.98 * exact
    careful[np.argmax(bane.latency * (exact > 0))] += 0.02
    scores = {
        "random": mean_reward(env, lambda _: env.action_space.sample()),
        "no advice": mean_reward(env, lambda _: no_advice),
        "the BANE's shares": mean_reward(env, lambda _: exact),
        "with a 2% margin": mean_reward(env, lambda _: careful),
    }
    for policy in ("threshold", "steered"):
        seated = SteeringEnv("four-roads", SETTINGS, autopilot=policy)
        scores[policy] = mean_reward(seated, lambda _: no_advice)
    for name, score in scores.items():
        print(f"{name:<20}{score:8.1f}")
    print(
        f"The BANE costs {bane.cost:.1f}; the roads start empty, which lowers every cost a little."
    )


if __name__ == "__main__":
    main()
