"""Random corridors, with ties, one-class demand, overload and odd reaction times."""

from hypothesis import strategies as st

from solver import Altruism, Corridor, Demand, Road, Vehicles


@st.composite
def roads(draw):
    speed = draw(st.sampled_from([1.5, 8.3, 13.9, 19.4, 25.0, 30.6]))
    latency = draw(st.sampled_from([100, 125, 150]) | st.integers(60, 300))
    vehicles = Vehicles(
        human_reaction=draw(st.sampled_from([2, 2, 1.2, 3])),
        autonomous_reaction=draw(st.sampled_from([1, 1, 0, 0.5, 2, 2.5])),
    )
    return Road(latency * speed, speed, draw(st.sampled_from([1, 1, 2, 0.5])), vehicles=vehicles)


@st.composite
def problems(draw):
    corridor = Corridor(draw(st.lists(roads(), min_size=1, max_size=6)))
    autonomy = draw(st.sampled_from([0.5, 0.7, 0.3, 0.9, 0.1, 0.0, 1.0]))
    load = draw(st.sampled_from([0.6, 0.8, 0.4, 0.7, 0.5, 0.9, 0.25, 0.05, 1.0, 1.1, 0.0]))
    total = load * sum(road.capacity(autonomy) for road in corridor)
    tolerances = draw(st.lists(st.sampled_from([1.5, 1.25, 1.2, 1.07, 2, 4]), max_size=3))
    named = draw(st.sampled_from([1.0, 0.6]))
    altruism = Altruism((tolerance, named / len(tolerances)) for tolerance in tolerances)
    return corridor, Demand(total * (1 - autonomy), total * autonomy), altruism
