"""The ledger's test of two passages, against their bodies between the samples."""

import numpy as np
import pytest

from vehicle_coordination.coordinator.passage import Passage
from vehicle_coordination.coordinator.routes.clearance import delay_at, keep_clear
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body

SITE = load_scenario("four_way").site
MARGIN = 2.0


def steady(route, position, speed):
    positions = position + speed * SITE.sampling_time * np.arange(round(2000 / speed))
    return Passage(SITE, route, route, Body(), 0, positions, MARGIN, 0.4 + speed / 6)


def worst_intrusion(first, second, overlap):
    times = np.arange(0.0, 15.0, 0.001)
    ahead, behind = (np.interp(times, each.motion[0], each.positions) for each in (first, second))
    return (behind + MARGIN - overlap.limit(ahead - MARGIN)).max()


@pytest.mark.parametrize("other", ["south_north", "south_west", "north_south", "east_south"])
def test_the_lag_at_a_crossing_is_exact_between_samples(other):
    random = np.random.default_rng(0)
    for _ in range(10):
        first, second = (
            steady(route, -random.uniform(30, 45), random.uniform(6, 14))
            for route in ("west_east", other)
        )
        (overlap,) = first.overlaps(other, Body())
        assert overlap.kind is OverlapKind.CROSSING
        lag = delay_at(first, second, overlap, 0.0)
        assert worst_intrusion(first, second.delayed(lag + 1e-3), overlap) < 0.03
        assert worst_intrusion(first, second.delayed(lag - 0.03), overlap) > 0.03


@pytest.mark.parametrize(("gap", "clear"), [(13.0, False), (15.0, True)])
def test_a_follower_must_be_able_to_stop_behind_its_leader(gap, clear):
    leader, follower = steady("west_east", -60.0, 13.9), steady("west_east", -60.0 - gap, 13.9)
    assert keep_clear(leader, follower) is keep_clear(follower, leader) is clear


def test_a_leader_that_turns_off_counts_for_as_long_as_the_sensor_sees_it():
    leader = steady("west_south", -20.0, 4.9)
    (lane,) = leader.overlaps("west_east", Body())
    follower = steady("west_east", -75.0, 13.9)
    follower = follower.delayed(delay_at(leader, follower, lane, 0.0))
    times = np.arange(follower.start, 12.0, 0.01)
    rear = lane.limit(np.interp(times, leader.motion[0], leader.positions))
    front = np.interp(times, follower.motion[0], follower.positions)
    room = rear + 4.9**2 / 6 - (front + 0.4 * 13.9 + 13.9**2 / 6)
    assert room.min() > 1.5 + MARGIN - 0.3
