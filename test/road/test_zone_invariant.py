"""Zones cover every conflict of every pair of bodies up to the largest, on any geometry."""

from itertools import combinations

import numpy as np
import pytest
from protections import without
from true_outlines import contacts

from vehicle_coordination import load_scenario, simulate, solve
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.protocol.messages import Header, Phase, Status
from vehicle_coordination.road.junction import Junction, UncoveredConflictError
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.model import Body, Route, ScenarioError

CAR, LORRY = Body(), Body(12, 2.55)
STRAIGHT = Route("a", ((-150, 0), (120, 0)), 140)
DROP = Route("b", ((-150, 2.5), (-80, 2.5), (-50, 0), (120, 0)), 140)


def wandering_lanes(random):
    """Lanes side by side that narrow, widen, swap and bend, and a road across them."""
    x = np.concatenate([[-90, -60], np.sort(random.uniform(-55, 70, 4)) + np.arange(4) * 6, [120]])
    bend = np.concatenate([[0, 0], random.choice([0, 0, 1], 5) * random.normal(0, 4, 5)]).cumsum()
    routes = []
    for lane in range(2):
        offsets = (
            lane * random.choice([0.0, 0.4, 2.0, 2.4, 2.7, 3.5, -2.5], 7) * random.uniform(0.9, 1.1)
        )
        offsets[1] = offsets[0]
        routes.append(Route(f"lane{lane}", tuple(zip(x, bend + offsets, strict=True)), 80))
    slope = np.tan(np.radians(random.uniform(8, 90)))
    across = [(30 + k / np.hypot(1, slope), k * slope / np.hypot(1, slope)) for k in (-110, 80)]
    return (*routes, Route("across", tuple(across), 60))


def assert_covered(junction, one, other, random):
    zones = junction.zone(*one), junction.zone(*other)
    overlaps = junction.overlaps(*one, *other)
    paths = junction.path(one[0]), junction.path(other[0])
    ahead, behind = contacts(paths[0], one[1], paths[1], other[1], random, since=-np.inf)
    assert np.all(behind > np.min([each.limit(ahead) for each in overlaps], axis=0, initial=np.inf))
    for each in overlaps:
        spans = each.first_span, each.second_span
        # In some, only the padding touches.
        if np.any((ahead >= spans[0][0]) & (ahead <= spans[0][1]) & (behind >= spans[1][0])):
            for (first, last), (entry, leave) in zip(spans, zones, strict=True):
                assert each.kind is OverlapKind.LANE or entry <= first <= leave
                assert each.kind is not OverlapKind.CROSSING or last <= leave
    return len(ahead)


def check_site(seed):
    random = np.random.default_rng(seed)
    largest = Body(random.uniform(4, 18), random.uniform(1.8, 2.6))
    routes = wandering_lanes(random)
    try:
        junction = Junction(routes, largest)
    except ScenarioError:
        junction = Junction(routes := routes[:2], largest)  # The road across left no room to wait.
    seen = 0
    for pair in 3 * list(combinations(routes, 2)):
        bodies = (
            Body(random.uniform(1.5, largest.length), random.uniform(0.6, largest.width))
            for _ in pair
        )
        one, other = zip((route.id for route in pair), bodies, strict=True)
        seen += assert_covered(junction, one, other, random)
    return seen


def test_zones_cover_every_conflict_of_drawn_bodies_on_drawn_lanes():
    assert sum(map(check_site, range(12))) > 10_000


def test_the_check_notices_zones_that_were_found_for_the_widest_bodies_only():
    with without("zones for every width"), pytest.raises(UncoveredConflictError):
        sum(map(check_site, range(12)))


def test_the_zone_begins_where_a_narrow_lane_ends_and_only_if_it_does():
    assert -80 < Junction((STRAIGHT, DROP), LORRY).zone("a", CAR)[0] < -70
    beside = Route("b", ((-150, 2.5), (-80, 2.45), (-50, 2.52), (120, 2.5)), 140)
    junction = Junction((STRAIGHT, beside), LORRY)
    assert junction.zone("a", CAR) == (0, CAR.length)
    assert not junction.overlaps("a", CAR, "b", CAR)


def test_the_zone_reaches_to_where_two_narrow_exits_become_one():
    points = (-60, 40), (0, 2.5), (50, 2.5), (80, 0), (120, 0)
    junction = Junction((STRAIGHT, Route("b", points, 40)), LORRY)
    assert junction.zone("a", CAR)[1] > 85


def test_a_stretch_between_a_merge_and_a_fork_is_followed_and_needs_no_slot_to_its_end():
    weaving = Route("b", ((-60, -30), (0, 0), (60, 0), (110, 30)), 40)
    junction = Junction((STRAIGHT, weaving), CAR)
    (overlap,) = junction.overlaps("a", CAR, "b", CAR)
    assert (overlap.kind, overlap.limit_at(90.0)) == (OverlapKind.MERGE, np.inf)
    assert junction.zone("a", CAR)[1] < 16


def converging_at_once(width):
    routes = [
        {"id": "a", "points": [[-100, 0], [50, 0]], "stop_line": 90},
        {"id": "b", "points": [[-100, 2], [-90, 0], [50, 0]], "stop_line": 90},
    ]
    cars = [
        {"id": route, "route": route, "position": position, "speed": 0, "width": width}
        for route, position in (("a", -90), ("b", -80))
    ]
    return load_scenario({"routes": routes, "vehicles": cars, "largest_body": {"width": 2.5}})


@pytest.mark.parametrize("run", [simulate, solve])
def test_a_pair_that_no_zone_can_cover_is_refused_when_it_is_first_met(run):
    assert run(converging_at_once(2.0))
    with pytest.raises(
        ScenarioError, match=r"^scenario: routes: a vehicle of 4.2 x 1 m .* outside"
    ):
        run(converging_at_once(1.0))


def test_the_coordinator_ignores_the_second_of_such_a_pair_and_says_why():
    scenario = converging_at_once(1.0)
    coordinator = Coordinator(CoordinatorSetup(scenario.site, scenario.policy, {"a", "b"}), 1)
    coordinator.tick(0.0)
    for name in "ab":
        said = Phase.WAITING, "", True, False, 0, 0, -80.0, 0.0, name, 4.2, 1.0
        coordinator.receive(Status(Header(name, 1, 1, 0.1), *said), 0.1)
    assert list(coordinator.peers) == ["a"]
    assert "outside their zones" in coordinator.take_events()[-1].text
