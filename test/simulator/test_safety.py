"""Each kind of collision or standstill on routes: a case, its relatives, and its protection."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from common import assert_all_through
from protections import without

from vehicle_coordination.protocol.messages import LeaderReading
from vehicle_coordination.report.outcome import summary
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import HURRY
from vehicle_coordination.simulator.random_junction.search import failure_of
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.simulation import simulate
from vehicle_coordination.simulator.world import World
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.objects import ObjectFilter

CASES = Path(__file__).with_name("cases")


def scenario(case, **keys):
    overrides = [f"{key.replace('__', '.')}={json.dumps(value)}" for key, value in keys.items()]
    return load_scenario(CASES / f"{case}.yaml", overrides)


def drive(case, **keys):
    return simulate(scenario(case, **keys))


def track(run, name):
    return next(each for each in run.tracks if each.id == name)


def at(time, moving):
    return np.interp(time, moving.time, moving.position)


def arrival(name, depart, route="east", **keys):
    return {"id": name, "depart": depart, "route": route, **keys}


def fault(kind, target, **when):
    return {"kind": kind, "target": target, **when}


def assert_safe(run):
    assert_all_through(run)
    assert max(each.overspeed for each in run.tracks) < 0.15
    for each in run.tracks:
        # The most that hurrying explains.
        gained = (
            np.maximum(each.speed / each.desired_speed - 1.0, 0.0).sum() * run.site.sampling_time
        )
        assert each.delay > -gained - 0.05
        assert each.speed.max() < max(HURRY * each.desired_speed, each.speed[0]) + 0.15


@pytest.mark.parametrize("case", sorted(path.stem for path in CASES.glob("*.yaml")))
def test_everybody_gets_through_within_the_limits(case):
    assert_safe(drive(case))


LEADER_STALLS = {
    "traffic__arrivals": [arrival("a", 0), arrival("b", 2)],
    "faults": [fault("stall", "a", position=30, duration=10), fault("crash", "b", position=-5)],
}
UNHEARD_TRACTOR = {"faults": [fault("blackout", "tractor", time=0, duration=90)]}
SHORT_HORIZON = {"horizon": 2, "sampling_time": 0.05, "traffic__arrivals__car__desired_speed": 3}
CROSSERS = [arrival(f"n{k}", 20.5 + 2 * k, "north") for k in range(6)]


@pytest.mark.parametrize(
    ("protection", "case", "keys", "failure"),
    [
        ("guard", "two_crashes", {}, "conflict"),
        ("guard", "two_crashes", LEADER_STALLS, "conflict"),
        ("sensor range", "coach_outruns_its_sensor", UNHEARD_TRACTOR, "conflict"),
        ("exit check", "blocked_exit", {}, "conflict"),
        (
            "own horizon",
            "lorry_from_standstill",
            SHORT_HORIZON,
            "not_through",
        ),
        ("limits beyond the horizon", "limit_beyond_horizon", {}, "broken_limit"),
        ("brake rule", "soft_brakes", {}, "conflict"),
        ("brake rule", "downhill", {}, "conflict"),
        ("zone invariant", "drop_coordinator_down", {}, "conflict"),
        ("zone invariant", "drop_no_fault", {}, "conflict"),
        ("view of a shared stretch", "weave_stall", {}, "conflict"),
        ("proof of departure", "radio_dies_with_a_grant", {}, "not_through"),
    ],
)
def test_a_case_fails_without_its_protection(protection, case, keys, failure):
    assert failure_of(drive(case, **keys)) == ""
    with without(protection):
        assert failure_of(drive(case, **keys)) == failure


def test_a_dead_car_stays_behind_a_vehicle_that_merges_and_breaks_down():
    routes = [
        {"id": "east", "points": [[-150, 0], [120, 0]], "stop_line": 140},
        {"id": "join", "points": [[-30, -100], [-4, -3], [0, 0], [120, 0]], "stop_line": 90},
    ]
    run = drive(
        "two_crashes",
        routes=routes,
        traffic__arrivals=[arrival("a", 0, "join"), arrival("b", 4)],
        faults=[fault("stall", "a", position=70, duration=20), fault("crash", "b", position=0)],
    )
    assert_safe(run)
    assert track(run, "b").speed.min() < 0.1


def test_a_program_that_restarts_at_rest_in_the_zone_stops_a_bridge_but_not_the_guard():
    faults = [
        fault("crash", "a", position=-30, duration=10),
        fault("stall", "a", position=-28, duration=12),
        fault("blackout", "a", position=-28),
    ]
    runner = Runner(
        World(scenario("two_crashes", traffic__arrivals=[arrival("a", 0)], faults=faults), 0)
    )
    while runner.world.now < 19.5:
        runner.step()
    car, said = runner.world.cars["a"], runner.programs["a"].tick(runner.world.now)[0]
    assert (car.state.speed, said.command.acceleration, said.command.fallback) == (0.0, -3.0, ())
    assert car.guard.command(runner.world.now) > 0.0


def test_a_dead_car_that_is_held_up_before_the_zone_stays_out():
    faults = [fault("crash", "a", position=-38), fault("stall", "a", position=-36, duration=8)]
    run = drive("two_crashes", traffic__arrivals=[arrival("a", 0)], faults=faults)
    assert -5.0 < track(run, "a").position[-1] < 0.0


def test_a_bridge_without_a_sensor_gets_no_fallback_from_a_restarted_program():
    runner = Runner(
        World(scenario("two_crashes", faults=[fault("crash", "a", position=-10, duration=0.5)]), 0)
    )
    while runner.world.cars["a"].state.position < 40:
        runner.step()
    command, speeds, *_ = runner.programs["a"].tick(runner.world.now)[0]
    assert command.fallback == ()
    assert min(speeds) > 13


@pytest.mark.parametrize("reach", [40, 120, 200])
def test_the_speed_always_allows_a_stop_within_the_sensors_range(reach):
    sensor = {"gap_noise": 0.5, "speed_noise": 0.3, "delay": 0.3, "dropout": 0.5}
    bounds = {"sensor_error": 0.5, "sensor_speed_error": 0.3, "sensor_delay": 0.3}
    bounds |= {"sensor_dropout": 0.5, "sensor_range": reach}
    run = drive("coach_outruns_its_sensor", safety=bounds, traffic__arrivals__coach__sensor=sensor)
    assert_safe(run)
    assert 0.4 * reach < track(run, "coach").speed.max() ** 2 / (2 * 2.0) < reach


def test_a_vehicle_whose_sensor_falls_silent_stops_on_the_road_that_it_saw():
    blind = {"dropout": 60, "dropout_period": 3}
    arrivals = [arrival("tractor", 0, desired_speed=2), arrival("car", 30, sensor=blind)]
    run = drive("crash_behind_tractor", traffic__arrivals=arrivals, faults=[])
    assert run.verdict.conflicts == ()
    assert track(run, "car").speed.min() == 0.0


@pytest.mark.parametrize("radio", ["works", "dies"])
@pytest.mark.parametrize(("stalls_at", "fit"), [(-12, 0), (-2, 2), (8, 3)])
def test_only_those_enter_who_fit_beyond_the_zone_and_cross_traffic_flows(stalls_at, fit, radio):
    platoon = [arrival(f"e{k}", 20 + 1.5 * k) for k in range(5)]
    faults = [fault("stall", "broken", position=stalls_at, duration=70)]
    if radio == "dies":
        faults.append(fault("blackout", "broken", time=14))
    arrivals = [arrival("broken", 0), *platoon, *CROSSERS]
    run = drive("blocked_exit", traffic__arrivals=arrivals, faults=faults)
    assert_safe(run)
    positions = [at(75, track(run, each["id"])) for each in platoon]
    entry, exit_ = track(run, "e0").zone
    assert [each > exit_ for each in positions] == [True] * fit + [False] * (5 - fit)
    assert max(positions[fit:]) < entry
    assert max(track(run, each["id"]).delay for each in CROSSERS) < 5


def test_an_obstacle_counts_though_it_is_hidden_behind_a_leader_that_turns_off():
    routes = [
        {"id": "east", "points": [[-120, 0], [80, 0]], "stop_line": 114},
        {"id": "off", "points": [[-120, 0], [-6, 0], [60, -40]], "stop_line": 114},
        {"id": "north", "points": [[0, -120], [0, 80]], "stop_line": 105},
    ]
    arrivals = [arrival("broken", 0), arrival("leader", 20, "off"), arrival("follower", 21)]
    faults = [
        fault("stall", "broken", position=-12, duration=50),
        fault("blackout", "broken", time=14),
    ]
    run = drive("blocked_exit", routes=routes, traffic__arrivals=arrivals + CROSSERS, faults=faults)
    assert_safe(run)
    assert track(run, "leader").delay < 5
    assert at(55, track(run, "follower")) < 0.0


def test_a_leader_that_falls_behind_its_passage_is_expected_to_stop():
    both = {"route": "east", "speed": 7}
    vehicles = [
        {"id": "broken", "position": -30, **both},
        {"id": "bus", "position": -38, "desired_speed": 7, "length": 12, **both},
    ]
    stall = [fault("stall", "broken", position=-6, duration=15)]
    run = drive("blocked_exit", traffic=None, vehicles=vehicles, faults=stall)
    assert_safe(run)
    assert at(17, track(run, "bus")) < 0.0


def test_with_a_sensor_that_sees_one_vehicle_the_radio_tells_of_the_obstacle(monkeypatch):
    def nearest_only(*scans, read=ObjectFilter.read):
        leaders, _ = read(*scans)
        nearest = sorted(zip(leaders.gaps, leaders.speeds, strict=True))[:1]
        return LeaderReading(leaders.stamp, *zip(*nearest, strict=True)), []

    monkeypatch.setattr(ObjectFilter, "read", nearest_only)
    platoon = [arrival(f"e{k}", 20 + 1.5 * k) for k in range(5)]
    keys = {"traffic__arrivals": [arrival("broken", 0), *platoon], "faults__0__position": -2}
    run = drive("blocked_exit", **keys)
    assert_safe(run)
    assert not any(0.0 < at(58, each) < each.zone[1] for each in run.tracks)


@pytest.mark.long
def test_a_slow_but_moving_exit_costs_no_capacity():
    keys = {"traffic__arrivals": [arrival(f"e{k}", 2 * k) for k in range(8)]}
    run = drive("limit_beyond_horizon", **keys)
    with without("exit check"):
        unchecked = drive("limit_beyond_horizon", **keys)
    assert_safe(run)
    assert summary(run)["mean_delay"] == summary(unchecked)["mean_delay"]


@pytest.mark.parametrize("period", [0.02, 0.1, 1, 5])
@pytest.mark.parametrize("horizon", [2, 30])
def test_no_horizon_keeps_a_long_weak_or_slow_vehicle_from_crossing(horizon, period):
    lorry = {"length": 18, "width": 2.5, "acceleration_limits": [-1.5, 0.3]}
    arrivals = [arrival("lorry", 0, **lorry), arrival("slow", 0, "north", desired_speed=4)]
    keys = {"horizon": horizon, "sampling_time": period, "faults__0__duration": 45 + 20 * period}
    run = drive("lorry_from_standstill", traffic__arrivals=arrivals, **keys)
    assert_safe(run)
    assert all(each.speed.min() == 0.0 for each in run.tracks)


@pytest.mark.parametrize("period", [0.1, 0.5])
def test_a_vehicle_that_stalls_in_the_zone_without_fixes_never_thinks_itself_through(period):
    stall = {"position": -24 if period == 0.1 else -26, "duration": 80}
    faults = [fault(kind, "broken", **stall) for kind in ("stall", "gps_outage")]
    run = drive("blocked_exit", faults=faults, sampling_time=period)
    assert 6.0 < at(30, track(run, "broken")) < 11.0
    assert_safe(run)


def test_in_a_shared_zone_too_a_weak_vehicle_crosses_from_standstill(tmp_path):
    (file := tmp_path / "weak.yaml").write_text("""
        horizon: 40
        vehicles: [{id: a, position: -20, speed: 14, zone: [0, 25], acceleration_limits: [-4, 0.4]}]
        faults: [{kind: crash, target: coordinator, time: -60, duration: 70}]
    """)
    run = simulate(load_scenario(file))
    assert_all_through(run)
    assert run.tracks[0].speed.min() == 0.0


def test_a_passage_that_begins_while_slowing_for_a_limit_keeps_it_without_the_program():
    fast = [arrival("a", 0, desired_speed=20, acceleration_limits=[-2, 1])]
    limits = {"routes__east__speed_limits": [[-114, 20], [10, 3]]}
    crash = [fault("crash", "a", position=-5)]
    assert_safe(drive("limit_beyond_horizon", traffic__arrivals=fast, faults=crash, **limits))


@pytest.mark.parametrize("protected", [True, False])
def test_a_dead_car_that_trails_its_fallback_keeps_a_limit_to_its_end(protected, monkeypatch):
    if not protected:
        monkeypatch.setattr(LongitudinalControl, "keep_limit", lambda *_: math.inf)
    car = {"id": "a", "route": "east", "position": -6, "speed": 0, "desired_speed": 15}
    keys = {"routes__east__speed_limits": [[-114, 15], [0, 2], [40, 15]], "traffic": None}
    # The stall leaves it too little behind to count as held up.
    faults = [fault("crash", "a", position=2), fault("stall", "a", position=30, duration=0.5)]
    run = drive("limit_beyond_horizon", vehicles=[car], faults=faults, **keys)
    assert (track(run, "a").overspeed < 0.15) == protected


@pytest.mark.parametrize("lag", [0.0, 0.4])
def test_a_dead_car_that_speeds_up_into_a_limit_does_not_overshoot_it(lag):
    car = {"id": "a", "route": "east", "position": -6, "speed": 0, "desired_speed": 25}
    keys = {"routes__east__speed_limits": [[-114, 25], [16, 8]], "safety__actuator_lag": 0.4}
    keys |= {"margin": 3, "traffic": None, "faults": [fault("crash", "a", position=2)]}
    vehicles = [car | {"plant": {"actuator_lag": lag}}]
    assert_safe(drive("limit_beyond_horizon", vehicles=vehicles, **keys))


def test_a_clock_that_ticks_just_before_the_passages_samples_does_no_harm():
    clock = {"clock_offset": -0.01}
    assert_safe(
        drive("lorry_from_standstill", sampling_time=0.5, traffic__arrivals__car__plant=clock)
    )


def test_the_default_margin_covers_the_speed_at_which_a_vehicle_is_hurried(tmp_path):
    (file := tmp_path / "hurry.yaml").write_text("""
        horizon: 200
        order: [far, heavy]
        vehicles:
        - {id: far, position: -170, speed: 13.9, zone: [0, 8], plant: {actuator_lag: 0.1}}
        - {id: heavy, position: -110, speed: 13.9, zone: [0, 8], speed_weight: 100}
    """)
    hurried, paper = (simulate(load_scenario(file, [f"margin={m}"])).tracks[0] for m in ("", "2.5"))
    assert paper.speed.max() > 20
    assert 16 < hurried.speed.max() <= (0.8 * hurried.margin - 0.5) / 0.11 + 1e-6


@pytest.mark.parametrize("latency", [1.2, 1.7])
def test_late_fixes_cost_no_time(latency):
    late, fresh = (
        summary(drive("late_fixes", **{"traffic__arrivals__*__gps__latency": each}))["mean_delay"]
        for each in (latency, 0)
    )
    assert late == pytest.approx(fresh, abs=0.3)
    assert late < 25


def test_a_follower_on_the_same_way_proves_a_silent_vehicle_gone():
    events = [event.text for event in drive("radio_dies_with_a_grant").events]
    assert "takes e1 as gone, since e2 has come through behind it" in events


@pytest.mark.parametrize("witness", ["ahead", "turns off", "none"])
def test_without_proof_only_the_operator_opens_the_junction(witness):
    routes = [
        {"id": "east", "points": [[-120, 0], [80, 0]], "stop_line": 100},
        {"id": "off", "points": [[-120, 0], [-20, 0], [-8, 60]], "stop_line": 100},
        {"id": "north", "points": [[0, -120], [0, 80]], "stop_line": 114},
    ]
    other = {"ahead": [arrival("e0", 0)], "turns off": [arrival("e2", 8, "off")], "none": []}
    arrivals = [arrival("e1", 3), *other[witness], arrival("n1", 20, "north")]
    keys = {"routes": routes, "traffic__arrivals": arrivals}
    closed = summary(drive("radio_dies_with_a_grant", **keys))
    assert closed["not_through"] == {"n1": "e1 has not reported leaving the zone"}
    run = drive("radio_dies_with_a_grant", operator_delay=60, **keys)
    assert_safe(run)
    assert "takes e1 as gone, on the operator's word" in [event.text for event in run.events]


def test_those_who_wait_name_whom_they_wait_for():
    arrivals = [arrival("broken", 0), arrival("first", 20), arrival("second", 22)]
    for silent in ([], [fault("blackout", "broken", time=14)]):
        faults = [fault("stall", "broken", position=-12), *silent]
        assert summary(drive("blocked_exit", traffic__arrivals=arrivals, faults=faults))[
            "not_through"
        ] == {
            "broken": "it has stalled",
            "first": "its exit is blocked by broken",
            "second": "it waits behind first",
        }


def test_a_queue_behind_a_stall_on_the_approach_is_not_on_its_way():
    arrivals = [arrival(name, 2 * k) for k, name in enumerate(["broken", "a", "b", "c"])]
    stall = [fault("stall", "broken", position=-114)]
    keys = {"traffic__arrivals": arrivals, "traffic__arrivals__broken__speed": 6, "faults": stall}
    assert summary(drive("blocked_exit", **keys))["not_through"] == {
        "broken": "it has stalled",
        "a": "it found no room to enter behind broken",
        "b": "it found no room to enter behind broken",
        "c": "it found no room to enter behind broken",
    }
    keys["faults"] = [fault("stall", "broken", position=-40)]
    reasons = summary(drive("blocked_exit", **keys))["not_through"]
    assert [reasons[name] for name in "abc"] == [
        f"it waits behind {n}" for n in ("broken", "a", "b")
    ]
