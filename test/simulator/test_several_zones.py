"""Routes with several zones, and the roadside sensor."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from common import TESTS, assert_all_through
from protections import without

from vehicle_coordination.coordinator.conflict_model import conflict_model
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body
from vehicle_coordination.simulator.simulation import simulate

CASES = Path(__file__).with_name("cases") / "long_zones"
DEAD_CAR = CASES / "dead_car_closes_junction.yaml"
TWO_ZONES = TESTS / "ros" / "two_zones.yaml"


def drive(file, **keys):
    overrides = [f"{key.replace('__', '.')}={json.dumps(value)}" for key, value in keys.items()]
    return simulate(load_scenario(file, overrides))


def by_name(run):
    return {track.id: track for track in run.tracks}


def car(name, route, depart):
    return {"id": name, "type": "car", "route": route, "depart": depart}


def zones(run, track):
    return junction_of(run.site).zones(track.route, track.body)


@pytest.mark.parametrize("case", ["lone_car_lane_drop", "lone_car_roundabout"])
def test_a_lone_car_does_not_crawl(case):
    run = drive(CASES / f"{case}.yaml")
    assert_all_through(run)
    assert run.tracks[0].delay < 8


@pytest.mark.parametrize(
    ("operator", "sensor", "flows"),
    [(5, False, True), (None, True, True), (None, False, False), (None, {"range": 10}, False)],
)
def test_a_dead_car_before_the_line_closes_the_junction_until_it_is_seen(operator, sensor, flows):
    cars = by_name(drive(DEAD_CAR, operator_delay=operator, roadside_sensor=sensor))
    assert [each.completed for each in cars.values()] == [False, flows, flows]
    assert flows or "v0 has not reported leaving the zone" in cars["v1"].reason


def test_a_dead_car_in_the_zone_keeps_its_slot_though_the_sensor_often_misses_it():
    faults = [{"kind": kind, "target": "v0", "position": -20} for kind in ("stall", "crash")]
    faults[0]["position"] = -24
    keys = {"faults": faults, "operator_delay": None, "roadside_sensor": {"missed": 0.6}}
    run = drive(DEAD_CAR, **keys)
    assert run.tracks[0].zone[0] < run.tracks[0].position[-1] < run.tracks[0].zone[1]
    assert not any("as gone" in event.text for event in run.events)
    with without("sight of the zone"):
        assert any("takes v0 as gone" in event.text for event in drive(DEAD_CAR, **keys).events)


def test_the_guard_stays_out_of_the_second_zone_once_it_is_late():
    faults = [
        {"kind": "crash", "target": "a", "position": 5},
        {"kind": "stall", "target": "a", "position": 12, "duration": 8},
    ]
    keys = {"faults": faults, "traffic__arrivals": [car("a", "east", 0)]}
    run = drive(TWO_ZONES, **keys)
    (_, first_exit), (second_entry, _) = zones(run, run.tracks[0])
    assert first_exit < run.tracks[0].position[-1] < second_entry
    with without("guard between zones"):
        assert drive(TWO_ZONES, **keys).tracks[0].position[-1] > second_entry


def test_a_queue_for_the_second_zone_stays_out_of_the_first():
    """A car stalls in the second zone, while a platoon comes up to the first."""
    arrivals = [car("stalls", "second", 2), *(car(f"e{k}", "east", 2 + 2 * k) for k in range(9))]
    arrivals.append(car("crosses", "first", 30))
    stall = {"kind": "stall", "target": "stalls", "position": -5, "duration": 45}
    run = drive(TWO_ZONES, traffic__arrivals=arrivals, faults=[stall])
    assert_all_through(run)
    for track in (each for each in run.tracks if each.route == "east"):
        entry, exit_ = zones(run, track)[0]
        assert not np.any((track.speed < 0.1) & (entry < track.position) & (track.position < exit_))
    assert by_name(run)["crosses"].delay < 3


def test_a_blocker_closes_only_the_places_that_it_may_yet_be_in():
    scenario = load_scenario(TWO_ZONES)
    meet = conflict_model(scenario.site, scenario.policy).meet
    east, first, second = (Movement(route, Body()) for route in ("east", "first", "second"))
    for within, met in (((0, math.inf), [1, 1]), ((30, math.inf), [0, 1]), ((8, 8), [1, 0])):
        assert [meet(each, east, -50.0, within) for each in (first, second)] == met
    assert [meet(east, each, 30.0) for each in (first, second)] == [False, True]


def test_one_that_waits_between_zones_is_not_held_by_a_blocker_behind_it():
    routes = [
        {"id": "main", "points": [[-60, 0], [130, 0]], "stop_line": 50},
        {"id": "joins", "points": [[-40, -50], [-4, -3], [0, 0], [130, 0]], "stop_line": 45},
        {"id": "later", "points": [[70, -60], [70, 20]], "stop_line": 54},
    ]
    one_car = "traffic.arrivals=[{id: v0, route: main, depart: 0}]"
    scenario = load_scenario(DEAD_CAR, [f"routes={json.dumps(routes)}", one_car])
    meet = conflict_model(scenario.site, scenario.policy).meet
    main, joins = Movement("main"), Movement("joins")
    assert meet(main, joins, -20.0, (30.0, math.inf))
    assert not meet(main, joins, 60.0, (30.0, math.inf))


def test_a_route_all_round_a_ring_leaves_the_others_their_zones():
    def route(name, first, last):
        turns = np.linspace(first, last, 60) * math.tau / 4
        ring = 45 * np.column_stack([np.cos(turns), np.sin(turns)])
        points = np.vstack([3 * ring[0], ring, 2 * ring[-1]])
        return {"id": name, "points": points.round(2).tolist(), "stop_line": 80}

    routes = [route("half", 0.1, 1.9), route("full", 1.1, 4.9)]
    one_car = "traffic.arrivals=[{id: v0, route: half, depart: 0}]"
    lorries = "largest_body={length: 16.5, width: 2.5}"
    site = load_scenario(DEAD_CAR, [f"routes={json.dumps(routes)}", one_car, lorries]).site
    assert len(junction_of(site).zones("half", Body())) == 2


@pytest.mark.parametrize("line", [24, 28])
def test_on_a_grade_a_vehicle_plans_for_the_next_line_as_it_later_checks(line):
    routes = [
        {"id": "east", "stop_line": 54, "points": [[-60, 0], [50, 0]], "next_line": line},
        {"id": "north", "stop_line": 54, "points": [[0, -60], [0, 15]]},
    ]
    weak = {"id": "a", "route": "east", "depart": 0, "desired_speed": 4, "speed": 4}
    traffic = {"arrivals": [weak | {"acceleration_limits": [-1.7, 2]}]}
    keys = {"sampling_time": 0.5, "safety": {"grade": 0.08}}
    run = simulate(load_scenario({"routes": routes, "traffic": traffic} | keys))
    assert_all_through(run)
    assert len(run.events) <= 1  # Its first passage is planned before it counts the room.
