"""The site's `time_gap` between two vehicles at a conflict, on their true motion."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from common import assert_all_through

from vehicle_coordination import load_scenario, simulate, solve
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind


@pytest.mark.parametrize("order", ["best", "[car3,car1,car2]"])
def test_slots_are_that_far_apart_and_no_further(order):
    plan = solve(load_scenario("test_track", ["time_gap=2.5", f"order={order}"])).plan
    slots = [plan.slots[name] for name in plan.order]
    assert [b[0] - a[1] for a, b in pairwise(slots)] == pytest.approx([2.5, 2.5], abs=2e-3)


def test_it_holds_behind_one_that_has_left_before_the_next_is_planned():
    blackout = "faults=[{kind: blackout, target: car2, time: -40, duration: 55.5}]"
    near = "vehicles.car2={id: car2, position: -4, speed: 0, zone: [0, 8]}"
    run = simulate(load_scenario("test_track_two_cars", ["time_gap=4", blackout, near]))
    assert_all_through(run)
    first, second = (track.slot for track in run.tracks)
    assert 4.0 - 1e-3 <= second[0] - first[1] < 5.0


def least_gap(run):
    """From the first's leaving a point to the second's reaching the one that touches it."""
    junction, gaps = junction_of(run.site), []
    for pair in combinations(run.tracks, 2):
        places = [
            junction.overlaps(a.route, a.body, b.route, b.body) for a, b in (pair, pair[::-1])
        ]
        for place in zip(*places, strict=True):
            if place[0].kind is not OverlapKind.LANE:
                senses = zip(place, (pair, pair[::-1]), strict=True)
                gaps.append(max(_gap(overlap, *tracks) for overlap, tracks in senses))
    return min(gaps)


def _gap(overlap, *tracks):
    points = overlap.corners()[:, :20]
    leaves, arrives = (
        np.interp(p, t.position, t.time) for p, t in zip(points, tracks, strict=True)
    )
    return (arrives - leaves).min()


@pytest.mark.parametrize("gap", [0.0, 2.0])
def test_on_routes_it_holds_where_ways_cross_or_merge(gap):
    run = simulate(load_scenario("four_way", ["duration=30", f"time_gap={gap}"]), 1)
    assert_all_through(run)
    assert gap <= least_gap(run) < gap + 1.0
