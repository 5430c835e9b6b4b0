"""Whole runs on routes, judged on the true outlines of the bodies."""

from dataclasses import replace

import numpy as np
import pytest
from common import assert_all_through

from vehicle_coordination.report.measures import passing_time
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import ScenarioError, Vehicle
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.simulation import simulate
from vehicle_coordination.simulator.solve import solve
from vehicle_coordination.simulator.world import World


def four_way(*overrides, demand=1.0):
    scenario = load_scenario("four_way", ["duration=45", *overrides])
    flows = tuple(replace(flow, rate=demand * flow.rate) for flow in scenario.flows)
    return replace(scenario, flows=flows)


def listed(*routes_and_positions, overrides=()):
    vehicles = tuple(
        Vehicle(f"car{index}", position, 10.0, 10.0, route=route)
        for index, (route, position) in enumerate(routes_and_positions, 1)
    )
    return replace(four_way(*overrides), flows=(), vehicles=vehicles)


def mean_delay(run):
    return np.mean([track.delay for track in run.tracks])


def test_traffic_gets_through_within_the_speed_limits_and_best_beats_arrival_order():
    best, fcfs = (simulate(four_way(f"order={order}", demand=1.5)) for order in ("best", "fcfs"))
    assert_all_through(best)
    assert_all_through(fcfs)
    assert mean_delay(best) < mean_delay(fcfs)
    for track in best.tracks:
        limit = junction_of(best.site).path(track.route).speed_limit(track.position)
        assert (track.speed - limit).max() < 0.2


@pytest.mark.long
def test_overload_makes_queues_and_nobody_waits_for_ever():
    run = simulate(four_way("duration=30", demand=5.0))
    assert_all_through(run)
    assert mean_delay(run) > 10.0


def test_without_radio_traffic_queues_up_behind_the_stop_lines():
    run = simulate(four_way("radio.loss=1"))
    assert run.verdict.conflicts == ()
    assert run.verdict.least_clearance > 0.5
    assert all(track.position.max(initial=-np.inf) < track.zone[0] for track in run.tracks)


def test_the_coordinator_keeps_nothing_of_vehicles_that_are_gone():
    runner = Runner(World(four_way(), 0))
    while not runner.world.finished:
        runner.step()
    runner.step()
    assert runner.world.departed > 10
    assert runner.coordinator.peers == {}
    assert list(runner.coordinator.ledger.granted()) == []
    assert len(list(runner.coordinator.ledger.reservations())) <= 1


def test_routes_that_do_not_meet_cross_together():
    run = simulate(listed(("east_west", -80), ("west_east", -80)))
    assert_all_through(run)
    assert [track.delay for track in run.tracks] == pytest.approx([0, 0], abs=0.05)


@pytest.mark.parametrize("order", [("car1", "car2", "car3"), ("car2", "car1", "car3")])
def test_a_given_order_holds_at_a_crossing_and_in_a_lane(order):
    scenario = listed(("east_west", -70), ("north_south", -70), ("east_west", -95))
    scenario = replace(scenario, policy=replace(scenario.policy, order=order))
    assert solve(scenario).plan.order == order
    run = simulate(scenario)
    assert_all_through(run)
    assert tuple(t.id for t in sorted(run.tracks, key=lambda t: passing_time(t, 10.0))) == order


def test_a_follower_keeps_its_gap_to_a_leader_that_stalls():
    stall = "faults=[{kind: stall, position: -45, duration: 6}]"
    scenario = listed(("east_west", -70), ("east_north", -85), overrides=[stall])
    scenario = replace(scenario, faults=(replace(scenario.faults[0], target="car1"),))
    run = simulate(scenario)
    assert_all_through(run)
    assert run.tracks[1].speed.min() == 0.0


def test_a_vehicle_that_starts_too_fast_to_stop_is_bad_input():
    with pytest.raises(ScenarioError, match="'car1' could not stop before the zone"):
        simulate(listed(("east_west", -5)))
