import numpy as np
import pytest
from pytest import approx

from abm import Information
from tests.abm.support import advanced, four_roads


def true_and_posted(information, steps=400):
    """Road 1's latency for a human at the start of each step, and as posted during it."""
    model = four_roads(scale=2, autonomous_policy="best-response", information=information)
    true, posted = [], []
    for _ in range(steps):
        true.append(model.forecast.human[0])
        model.step()
        posted.append(model.board.human[0])
    return true, posted


@pytest.mark.parametrize(("refresh", "delay"), [(30, 0), (0, 20), (30, 20), (10, 45)])
def test_the_board_shows_the_past(refresh, delay):
    true, posted = true_and_posted(Information(refresh, delay))
    updated = [step - step % refresh if refresh else step for step in range(400)]
    assert len(set(true)) > 50
    assert posted == [true[max(step - delay, 0)] for step in updated]


def test_noise_has_the_stated_size():
    true, posted = true_and_posted(Information(noise=0.05), 1500)
    errors = np.log(np.divide(posted, true))[300:]
    assert errors.std() == approx(0.05, rel=0.1)
    assert errors.mean() == approx(0, abs=0.01)


def test_drivers_who_cannot_see_the_board_go_by_their_own_trips():
    model = advanced(four_roads(scale=1, meter=1.5, information=Information(share=0.75)), 1200)
    trips = model.trip_records()
    assert trips.query("departure < 900").informed.mean() == approx(0.75, abs=0.01)
    first_trips = trips[~trips.informed].groupby("driver").first()
    assert set(first_trips.road) == {0}
    assert trips[~trips.informed].road.nunique() > 1
