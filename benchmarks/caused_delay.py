"""How exact the caused delay is on `commute`, against loading her road again without her.

From the checkout: python -m benchmarks.caused_delay
"""

import numpy as np

import altroute
from abm.roads.loading import Loader

CRASH = {"road": "Motorway", "start": "7:00", "end": "7:20", "lanes": 1}
CASES = {
    "no capacity drop": {f"roads.{road}.capacity_drop": 0 for road in range(3)},
    "as it is": {},
    "selfish": {"tolerance": 1},
    "random arrivals": {"simulation.arrivals": "poisson"},
    "a crash": {"incidents": [CRASH]},
}


def saved_without(trips, driver, states):
    others = trips[trips.road == trips.road[driver]].drop(driver)
    loader = Loader(states[trips.road[driver]], 1)
    arrivals = loader.load(others.departure.to_numpy(), others.autonomous.to_numpy())
    return (others.arrival - arrivals).sum()


def main():
    for name, changes in CASES.items():
        result = altroute.run("commute", changes, days=200)
        trips, states = result.trips, result.model.road_states
        sample = trips.index[::15]
        exact = np.array([saved_without(trips, driver, states) for driver in sample])
        errors = np.abs(trips.caused_delay[sample].to_numpy() - exact)
        median, most = np.percentile(errors[exact > 1] / exact[exact > 1], [50, 99])
        print(
            f"{name}: mean {exact.mean():,.0f} s; errors add up to {errors.sum() / exact.sum():.1%}"
            f"; of delays over 1 s the median is off by {median:.1%}, 1 in 100 by {most:.1%}"
        )


if __name__ == "__main__":
    main()
