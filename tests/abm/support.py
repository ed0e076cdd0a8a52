import numpy as np

from abm import TrafficModel
from solver import Altruism
from tests.support import FOUR_DEMAND, FOUR_ROADS


def four_roads(tolerance=1.5, demand=FOUR_DEMAND, **settings):
    return TrafficModel(FOUR_ROADS, demand, Altruism.uniform(tolerance), **settings)


def advanced(model, until):
    model.advance(until)
    return model


def second_half(model):
    return model.history().averages([model.clock / 2, model.clock])


def same_run(one, other):
    """Whether two models recorded exactly the same series and trips."""
    return one.road_series().equals(other.road_series()) and np.array_equal(
        one.trip_log.rows(), other.trip_log.rows()
    )
