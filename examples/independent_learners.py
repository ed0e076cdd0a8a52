"""AV users who each learn alone, from three rewards. Writes out/independent-learners.png.

It needs the extra `rl`. An argument gives another seed than 0.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import altroute

SEED = int(sys.argv[1]) if len(sys.argv) > 1 else 0
WARM_UP, DAYS, LAST = 150, 600, 100
STEP, EXPLORATION, EXPLORING_DAYS = 0.2, 0.1, 420


def train(reward):
    """Each day's vehicle-hours, while every agent keeps a running value of each road."""
    env = altroute.commuter_env(
        "commute", {"simulation.seed": SEED}, days=DAYS, warm_up=WARM_UP, reward=reward
    )
    seen, info = env.reset_arrays(seed=SEED)
    count, roads = info["action_mask"].shape
    values, everyone = -seen[:, :roads].astype(float), np.arange(count)
    rng, hours = np.random.default_rng(SEED), []
    for day in range(DAYS):
        explores = rng.random(count) < EXPLORATION * (1 - day / EXPLORING_DAYS)
        actions = np.where(explores, rng.integers(roads, size=count), values.argmax(axis=1))
        _, rewards, _, _, info = env.step_arrays(actions)
        values[everyone, actions] += STEP * (rewards - values[everyone, actions])
        hours.append(info["vehicle_hours"])
    return np.array(hours)


rule = altroute.run("commute", {"simulation.seed": SEED}, days=200)
selfish, threshold = rule.total_targets.selfish, rule.vehicle_hours
print(f"selfish equilibrium {selfish:,.0f}, threshold {threshold:,.0f} vehicle-hours")

figure = Figure(figsize=(7, 3.8), layout="constrained")
axes = figure.subplots()
for reward in ("social", "own", "marginal"):
    hours = train(reward)
    end = hours[-LAST:].mean()
    print(f"{reward}: {end:,.0f}, {(selfish - end) / (selfish - threshold):.0%} of its saving")
    axes.plot(np.arange(1, DAYS + 1), hours, linewidth=1, label=f"{reward} reward")
axes.axhline(selfish, color="black", linestyle="--", label="selfish equilibrium")
axes.axhline(threshold, color="black", linestyle=":", label="threshold")
axes.set(xlabel="day of learning", ylabel="vehicle-hours a day")
axes.set_ylim(0.93 * threshold, 1.08 * selfish)
figure.legend(loc="outside right upper", frameon=False)
altroute.save_figure(figure, "out/independent-learners.png")
