"""The coordinator and the vehicles among people, in closed loop."""

import json
from pathlib import Path

import numpy as np
import pytest
from common import assert_all_through
from protections import without
from rule_breakers import CROSSROADS, impact_speed

import vehicle_coordination as vc
from vehicle_coordination.report.road_users import wait_at_red


def car(name, route, depart, automated=True, **keys):
    return {"id": name, "route": route, "depart": depart, "automated": automated} | keys


def walker(depart, **keys):
    return {"crosswalk": "zebra", "depart": depart, "backwards": False} | keys


def run_with(*cars, walkers=(), **keys):
    traffic = {"arrivals": list(cars), "pedestrians": list(walkers)}
    return vc.simulate(vc.load_scenario(CROSSROADS | {"traffic": traffic} | keys))


def shown(run, group):
    return [(each.time, each.aspect) for each in run.signals if each.group == group]


def track(run, name):
    return next(each for each in run.tracks if each.id == name)


def time_at(run, name, position=0.0):
    return float(np.interp(position, track(run, name).position, track(run, name).time))


@pytest.mark.parametrize("share", [0, 0.5])
def test_the_bundled_junction_serves_everybody(share):
    run = vc.simulate(
        vc.load_scenario("mixed_traffic", [f"automated_share={share}", "duration=40"])
    )
    assert_all_through(run)
    assert len({each.kind for each in run.tracks}) >= 3
    assert max(wait_at_red(run, each) for each in run.tracks) < 60


def test_with_nobody_else_about_the_signals_stay_red_and_cost_nothing():
    cars = car("a", "east", 0), car("b", "north", 0)
    among_signals, plain = run_with(*cars, signals=True), run_with(*cars)
    assert_all_through(among_signals)
    assert among_signals.signals == ()
    delays = [sum(each.delay for each in run.tracks) for run in (among_signals, plain)]
    assert delays[0] == pytest.approx(delays[1], abs=0.1)


def test_a_lone_driver_finds_green_and_need_not_slow_down():
    run = run_with(car("a", "east", 0, automated=False))
    assert track(run, "a").control_delay < 0.1


def test_a_vehicle_crosses_on_red_where_nobody_could_reach_it():
    run = run_with(car("a", "north", 0), walkers=[walker(3)])
    assert_all_through(run)
    assert shown(run, "north") == [] and track(run, "a").control_delay < 0.2


def test_a_vehicle_with_a_driver_close_behind_gets_a_green():
    run = run_with(car("a", "east", 0), car("b", "east", 1.5, automated=False))
    assert_all_through(run)
    assert shown(run, "east")[1][0] < time_at(run, "a")


def test_a_stream_of_vehicles_keeps_nobody_at_red_for_too_long():
    stream = [car(f"a{k}", "east", 2.5 * k, priority=True) for k in range(16)]
    run = run_with(*stream, walkers=[walker(5)], signals={"longest_red": 30})
    assert_all_through(run)
    assert 10 < wait_at_red(run, track(run, "pedestrian1")) < 30


def test_vehicles_brake_gently_for_a_red_with_a_driver_behind_them():
    for depart in (4, 6, 8):
        cars = car("a", "east", depart), car("b", "east", depart + 1.5, automated=False)
        run = run_with(*cars, walkers=[walker(0, desired_speed=0.4)])
        assert_all_through(run)
        assert track(run, "a").speed.min() < 5
        assert track(run, "a").acceleration.min() > -3.05


def test_while_the_sensor_is_out_a_fixed_cycle_serves_everybody():
    cars = car("a", "east", 0), car("b", "north", 0, automated=False)
    keys = {"walkers": [walker(0)], "faults": [{"kind": "sensor_outage", "time": 0}]}
    run = run_with(*cars, **keys)
    assert_all_through(run)
    assert [aspect for time, aspect in shown(run, "east") if time < time_at(run, "a")][
        -1
    ] == "green"
    with without("fixed cycle"):
        assert not any(each.completed for each in run_with(*cars, **keys).tracks)


def test_when_the_coordinator_dies_a_green_goes_to_red_through_amber():
    stream = [car(f"a{k}", "east", 2 * k, automated=False) for k in range(10)]
    run = run_with(*stream, faults=[{"kind": "crash", "time": 12, "duration": 20}])
    assert_all_through(run)
    (amber, first), (red, second), (again, _) = shown(run, "east")[2:5]
    assert (first, second) == ("amber", "red")
    assert 12 < amber < 13.2 and red == pytest.approx(amber + 3) and again > 32


def late_driver():
    """The green for `a` ends, and `b` enters almost 2 s into red."""
    drivers = car("a", "east", 0, False), car("b", "east", 5, False, red_running=2)
    return run_with(*drivers, car("c", "north", 4, priority=True))


def walker_at_the_last_moment():
    return run_with(car("a", "east", 3), walkers=[walker(6.7)])


def slow_lorry_without_the_sensor():
    """It takes far longer than its clearance time, and reaches the other's way just before it."""
    east, north = CROSSROADS["routes"]
    routes = [east, north | {"stop_line": 60, "speed_limits": [[-60, 13.9]]}]
    lorry = car("h", "north", 9, False, desired_speed=2, speed=2, length=12)
    faults = [{"kind": "sensor_outage", "time": 0}]
    return run_with(lorry, car("a", "east", 24), routes=routes, crosswalks=[], faults=faults)


@pytest.mark.parametrize(
    ("protection", "case"),
    [
        ("giving way to clearing traffic", slow_lorry_without_the_sensor),
        ("allowance for red", late_driver),
        ("reservation of a green", late_driver),
        ("passages before greens", walker_at_the_last_moment),
    ],
)
def test_a_case_ends_in_a_collision_without_its_protection(protection, case):
    assert_all_through(case())
    with without(protection):
        assert case().verdict.conflicts


@pytest.mark.parametrize(
    ("protection", "automated"), [("reservations of people", True), ("clearance on sight", False)]
)
def test_nobody_is_let_in_until_the_slowest_walker_is_across(protection, automated):
    def enters_after_the_walker_has_left():
        run = run_with(car("a", "east", 14, automated), walkers=[walker(0, desired_speed=0.2)])
        greens = [time for time, aspect in shown(run, "east") if aspect == "green"]
        grants = [each.began for each in run.plans if each.began > 17]
        return min([*greens, *grants, time_at(run, "a")]) > time_at(run, "pedestrian1", 8.0)

    assert enters_after_the_walker_has_left()
    with without(protection):
        assert not enters_after_the_walker_has_left()


def test_a_vehicle_brakes_for_a_pedestrian_who_ignores_the_signal():
    assert impact_speed("pedestrian", 1.3, -0.7) is None
    with without("mitigations"):
        assert impact_speed("pedestrian", 1.3, -0.7) > 45


def surprises_for_a_turning_driver(first, second, oncoming):
    """Moments at which it is about to cross the oncoming lane, and that lane's green starts, or
    goes on while its own has ended.
    """
    turners = [car("a", "west_north", first, False), car("b", "west_north", second, False)]
    stream = [car(f"c{k}", "east_west", depart, False) for k, depart in enumerate(oncoming)]
    traffic = json.dumps({"arrivals": [*turners, *stream]})
    run = vc.simulate(vc.load_scenario("mixed_traffic", [f"traffic={traffic}"]))
    assert_all_through(run)
    own, other = shown(run, "west_east"), shown(run, "east_north")
    starts = [time for time, aspect in other if aspect == "red_amber"]
    ends = [time for time, aspect in own if aspect == "amber"]
    outlasted = [end for end in ends if [a for t, a in other if t < end + 0.5][-1:] == ["green"]]
    inside = [(time_at(run, name, 1.0), time_at(run, name, 12.0)) for name in "ab"]
    return [time for time in (*starts, *outlasted) for a, b in inside if a < time < b]


@pytest.mark.parametrize(
    ("protection", "departures"),
    [("green of a turning driver", (0, 2, (0, 2.5, 5, 7.5))), ("clearance on sight", (0, 2, (9,)))],
)
def test_a_turning_driver_is_not_surprised_by_the_oncoming_green(protection, departures):
    assert not surprises_for_a_turning_driver(*departures)
    with without(protection):
        assert surprises_for_a_turning_driver(*departures)


def test_a_vehicle_takes_no_passage_that_a_driver_ahead_could_spoil_by_braking():
    def loses_a_passage():
        cars = car("h", "east", 0, False, desired_speed=7, speed=7), car("a", "east", 12)
        stall = {"kind": "stall", "target": "h", "position": 26, "duration": 10}
        return any(event.source == "a" for event in run_with(*cars, faults=[stall]).events)

    assert not loses_a_passage()
    with without("braking of people ahead"):
        assert loses_a_passage()


def test_a_vehicle_between_two_zones_does_not_wait_for_the_driver_behind_it():
    """The sensor cannot tell that driver from one who has come by the road that merges."""
    ways = {
        "main": [[-60, 0], [170, 0]],
        "ramp": [[-45, -40], [0, 0], [170, 0]],
        "cross": [[130, -60], [130, 40]],
    }
    routes = [
        {"id": name, "points": points, "stop_line": 50, "speed_limits": [[-50, 8]]}
        for name, points in ways.items()
    ]
    cars = car("a", "main", 0), car("h", "main", 7, automated=False)
    run = run_with(*cars, routes=routes, crosswalks=[], signals=True)
    assert_all_through(run)
    assert track(run, "a").control_delay < 1


def test_a_vehicle_lets_a_slow_driver_get_ahead_rather_than_crawl_out_of_the_zone():
    slow = car("h", "east", 0, False, desired_speed=4, speed=4)
    run = run_with(slow, car("a", "east", 22))
    assert_all_through(run)
    own = track(run, "a")
    assert own.speed[own.position > 8].min() > 3


@pytest.mark.parametrize(
    ("depart", "faults"), [(0, []), (20, [{"kind": "sensor_outage", "time": 0}])]
)
def test_a_vehicle_that_waits_far_before_its_line_gets_its_green(depart, faults):
    routes = [{**each, "speed_limits": []} for each in CROSSROADS["routes"]]
    fast = car("a", "east", depart, desired_speed=33, speed=5, acceleration_limits=[-6, 2])
    cars = fast, car("h", "east", depart + 4, automated=False)
    keys = {"routes": routes, "safety": {"actuator_lag": 0.6}, "faults": faults}
    assert_all_through(run_with(*cars, walkers=[walker(0, desired_speed=0.5)], **keys))


def test_in_the_fixed_cycle_a_slow_vehicle_loses_its_green_only_once():
    routes = [{**each, "speed_limits": []} for each in CROSSROADS["routes"]]
    weak = car("a", "east", 0, desired_speed=33, speed=5, acceleration_limits=[-6, 0.35])
    keys = {"routes": routes, "safety": {"actuator_lag": 0.6}, "signals": {"longest_red": 30}}
    run = run_with(weak, faults=[{"kind": "sensor_outage", "time": 0}], **keys)
    assert_all_through(run)
    assert [each.text for each in run.events].count("its green has ended") == 1


@pytest.mark.parametrize(
    ("case", "seed"), [("lanes_too_close_among_people", 4206), ("fixed_cycle_lossy_radio", 4780)]
)
@pytest.mark.long
def test_nobody_is_left_waiting(case, seed):
    file = Path(__file__).with_name("cases") / f"{case}.yaml"
    run = vc.simulate(vc.load_scenario(file), seed)
    assert_all_through(run)
    assert sum(each.text == "its green has ended" for each in run.events) < 10
