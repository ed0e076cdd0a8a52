"""Roads in use. `state.py` is the one interface, which each kind of road implements."""

from abm.roads.bottleneck import BottleneckState
from abm.roads.state import RoadState
from abm.roads.uniform import UniformState
from solver import Road


def state_class(road: Road) -> type[RoadState]:
    return BottleneckState if road.queues_at_exit else UniformState
