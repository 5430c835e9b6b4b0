"""The crosswalks of a Lanelet2 map."""

from collections.abc import Collection, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from vehicle_coordination.maps.lanelet.loading import Loaded, is_of
from vehicle_coordination.maps.lanes.model import MapCrosswalk
from vehicle_coordination.maps.lines import Points, as_rows

_SAME_END = 0.1  # Metres.
_IN_LINE = 0.94  # The cosine of 20 degrees.


def read_crosswalks(loaded: Loaded, closed: Collection[str]) -> Iterator[MapCrosswalk]:
    """Some maps draw one as a road for pedestrians that is `closed` to cars, so those count too.

    Crosswalk lanelets that follow each other in a line are one: there may be no kerb between.
    """
    lanelets = {
        each.id: each
        for each in sorted(loaded.map.laneletLayer, key=lambda each: each.id)
        if is_of(each, "crosswalk") or (loaded.names[each.id] in closed and _is_walked(each))
    }
    ends = {
        key: _points(each.centerline, loaded)[[0, -1]]
        for key, each in lanelets.items()
        if is_of(each, "crosswalk")
    }
    chains = DisjointSet(lanelets)
    for (one, own), (other, theirs) in combinations(ends.items(), 2):
        if np.abs(own[:, None] - theirs).min() < _SAME_END:
            turn = np.angle(own[1] - own[0]) - np.angle(theirs[1] - theirs[0])
            if abs(np.cos(turn)) > _IN_LINE:
                chains.merge(one, other)
    for chain in map(sorted, chains.subsets()):
        outlines = [[*lanelets[k].leftBound, *list(lanelets[k].rightBound)[::-1]] for k in chain]
        parts = [shapely.Polygon(as_rows(_points(each, loaded))).buffer(0) for each in outlines]
        heights = [each.z if "has_height" in each.attributes else np.nan for each in outlines[0]]
        name, ground = loaded.names[chain[0]], shapely.union_all(parts)
        yield MapCrosswalk(name, ground, float(np.mean(heights)), is_stated=chain[0] in ends)


def _is_walked(lanelet: Any) -> bool:
    return (
        is_of(lanelet, "road") and ("participant:pedestrian", "yes") in lanelet.attributes.items()
    )


def _points(points: Any, loaded: Loaded) -> Points:
    return np.array([complex(point.x, point.y) for point in points]) + loaded.offset
