"""Awkward trips in the real SUMO, which also judges them."""

from xml.etree import ElementTree

import numpy as np
import pytest
from drawn_networks import drawn
from streets import build, cross_traffic, drive, flow, stop

from vehicle_coordination.report.measures import waiting_time

LANE = 112.8
"""Metres, of a road with one lane."""


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def assert_clean(run, trips=None):
    figures = run.figures
    assert (figures.collisions, figures.teleports, figures.trips_unfinished) == (0, 0, 0)
    assert not run.verdict.conflicts
    assert all(track.completed for track in run.tracks)
    assert figures.trips_finished == trips if trips else figures.trips_finished > 20


def trips_of(folder):
    return {each.get("id"): each for each in ElementTree.parse(folder / "tripinfo.xml").getroot()}


def test_sumo_sees_collisions_without_coordination_and_none_with_it(tmp_path):
    config = build(tmp_path, cross_traffic(3) + flow("west", "-east", 3))
    assert drive(config, "coordination=false").figures.collisions > 5
    run = drive(config, compare=True)
    assert_clean(run, run.baseline.trips_finished)
    assert run.figures.time_loss < 0.5 * run.baseline.time_loss
    assert run.figures.fuel < run.baseline.fuel
    assert run.figures.stops == 0 < run.baseline.stops


def test_our_referee_sees_what_sumo_does_not_check(tmp_path):
    config = build(tmp_path, cross_traffic(3, 20) + flow("west", "-east", 3, 20))
    blind = "--collision.check-junctions", "false"
    run = drive(config, "coordination=false", sumo_options=blind)
    assert run.figures.collisions == 0 < len(run.verdict.conflicts)


@pytest.mark.parametrize("step", [("--step-length", "0.05"), ("--step-method.ballistic",)])
def test_sumo_moves_a_vehicle_as_our_plant_does(tmp_path, step):
    config = build(tmp_path, cross_traffic(4, 10) + flow("west", "-n0", 4, 10))
    run = drive(config, sumo_options=step)
    assert_clean(run, 9)
    for track in run.tracks:
        moved = 0.05 * (track.speed[1:] + track.speed[:-1])
        assert track.position[1:] - track.position[:-1] == pytest.approx(moved, abs=1e-3)


@pytest.mark.parametrize("metres", [long(15), 1])
def test_vehicles_that_appear_at_speed_just_before_the_line(tmp_path, metres):
    checks = "collision leaderGap followerGap"
    near = {"departPos": LANE - metres, "departSpeed": 13, "insertionChecks": checks}
    demand = flow("west", "-east", 4.3, id="near", **near) + flow("west", "-east", 5)
    run = drive(build(tmp_path, cross_traffic() + demand))
    assert_clean(run)
    assert any("Inserted slower" in note for note in run.notes)


@pytest.mark.long
def test_vehicles_in_the_wrong_lane_are_let_in(tmp_path):
    late = {"departPos": 80, "departSpeed": 5}
    demand = flow("west", "-n0", 9, departLane=0, **late) + flow(
        "west", "-s0", 9, departLane=1, **late
    )
    demand += flow("west", "-east", 2.5, departLane=1)
    run = drive(build(tmp_path, cross_traffic(6) + demand, lanes=2))
    assert_clean(run)
    assert {t.route for t in run.tracks if t.id.startswith("west_-n0")} == {"west_1_to_-n0_1"}
    assert max(float(trip.get("waitingTime")) for trip in trips_of(tmp_path).values()) < 20


def test_a_new_route_is_taken_at_once_or_else_when_through(tmp_path):
    """A rerouter strikes when its interval begins, wherever the vehicle is."""
    extra = "".join(
        f'<rerouter id="{edge}" edges="{edge}"><interval begin="{time}" end="9">'
        f'<destProbReroute id="{goal}"/></interval></rerouter>'
        for edge, goal, time in (("west", "-n0", 3), ("east", "-s0", 5.7))
    )
    demand = flow("west", "-east", 99, 1) + flow("east", "-west", 99, 1, speedFactor=1)
    run = drive(build(tmp_path, demand, extra=extra))
    assert_clean(run, 2)
    assert run.notes == ("Put off until after the junction: 1 new route.",)
    first = {track.id: track.route for track in run.tracks}
    assert first["east_-west.0"] == "east_0_to_-west_0"
    assert first["west_-east.0"] == "west_0_to_-n0_0"
    goals = {(name[:4], trip.get("arrivalLane")) for name, trip in trips_of(tmp_path).items()}
    assert {goal for goal in goals if goal[0] in ("west", "east")} == {
        ("west", "-n0_0"),
        ("east", "-s0_0"),
    }


@pytest.mark.parametrize(
    "place", [long(("west_0", LANE)), ("west_0", 90), long(("-east_0", 30)), long(("-east_0", 8))]
)
def test_buses_serve_their_stop(tmp_path, place):
    buses = flow("west", "-east", 25, 50, stop(*place, 10), id="bus", type="bus")
    run = drive(build(tmp_path, cross_traffic(5, 50) + flow("west", "-east", 6, 50) + buses))
    assert_clean(run)
    assert {t.get("stopTime") for t in trips_of(tmp_path).values() if t.get("vType") == "bus"} == {
        "10.00"
    }


def test_trips_that_end_in_the_exit_hold_nobody_up(tmp_path):
    run = drive(build(tmp_path, cross_traffic(5) + flow("west", "-east", 5, arrivalPos=0.5)))
    assert_clean(run)
    assert max(map(waiting_time, run.tracks)) == 0


def test_a_teleported_vehicle_loses_its_grant(tmp_path):
    config = build(tmp_path, cross_traffic(6, 50) + flow("west", "-east", 100, 1))
    dies = "{kind: %s, target: west_-east.0, position: -70}"
    faults = f"faults=[{dies % 'crash'}, {dies % 'blackout'}]"
    run = drive(config, faults, sumo_options=("--time-to-teleport", "15"))
    assert (run.figures.collisions, run.figures.trips_unfinished) == (0, 0)
    assert {t.id: t.reason for t in run.tracks if t.id[0] == "w"} == {
        "west_-east.0": "SUMO teleported it"
    }
    assert any("takes west_-east.0 as gone" in event.text for event in run.events)
    assert run.tracks[-1].completed and run.tracks[-1].delay < 1


@pytest.mark.parametrize(("gap", "kind"), [long(45, "car"), (30, "bus")])
def test_a_queue_from_one_junction_stays_out_of_the_next(tmp_path, gap, kind):
    demand = flow("west", "-east", 6, 40, type=kind) + flow("east", "-west", 9, 40, type=kind)
    config = build(tmp_path, demand + cross_traffic(7, 40) + cross_traffic(7, 40, at=1), gaps=[gap])
    assert_clean(drive(config, junctions=("J0", "J1")))


@pytest.mark.long
def test_a_queue_from_a_signal_leaves_the_cross_traffic_flowing(tmp_path):
    red = '<tlLogic id="J1" programID="long" type="static"><phase duration="70" state="%s"/>'
    red = red % ("r" * 12) + f'<phase duration="200" state="{"g" * 12}"/></tlLogic>'
    config = build(
        tmp_path, flow("west", "-east", 1.5, 30) + cross_traffic(6), gaps=[50], extra=red
    )
    run = drive(config)
    assert_clean(run)
    assert max(waiting_time(track) for track in run.tracks if track.id[0] == "w") > 20
    assert max(waiting_time(track) for track in run.tracks if track.id[0] in "ns") < 10
    assert not any("missing its slot" in event.text for event in run.events)


@pytest.mark.long
def test_lorries_take_turns_in_lanes_too_narrow_for_two(tmp_path):
    demand = "".join(
        flow("west", "-east", 12, 40, id=f"lorry{lane}", type="lorry", departLane=lane, begin=lane)
        for lane in (0, 1)
    )
    assert_clean(
        drive(build(tmp_path, cross_traffic(6, 50) + demand, lanes=2, width=2.4)), 8 + 9 + 8
    )


@pytest.mark.long
def test_faults_apply_and_cost_only_time(tmp_path):
    config = build(tmp_path, cross_traffic(5, 40) + flow("west", "-n0", 5, 40))
    faults = "faults=[{kind: crash, target: coordinator, time: 10, duration: 12}, "
    faults += "{kind: crash, target: n0_-s0.0, position: -1, duration: 20}]"
    noise = "vehicles.*.gps.position_noise=0.1", "vehicles.s0_-n0.6.gps.bias=0.2"
    run = drive(config, "radio.loss=0.3", faults, *noise, "vehicle_types.tram.jerk_limit=1")
    assert_clean(run)
    assert run.figures.stops > 0
    begun = {event.source for event in run.events if event.text == "fault crash begins"}
    assert begun == {"coordinator", "n0_-s0.0"}
    assert run.notes == ("Named in --set, but never at a coordinated junction: tram.",)


def test_its_g5_carries_the_frames(tmp_path):
    config = build(tmp_path, cross_traffic(5, 40) + flow("west", "-n0", 5, 40))
    run = drive(config, "radio.profile=its_g5")
    assert_clean(run)
    assert np.diff(run.radio.time[run.radio.is_roadside]).min() >= 0.025 - 1e-6
    assert 0 < run.radio.size.max() <= 1398


def test_those_who_would_walk_or_cycle_across_are_left_out_on_request(tmp_path):
    others = flow("west", "-east", 10, 30, id="bike", type="bike")
    others += flow("west", "west", 10, 20, id="stays", type="bike", arrivalPos=50)
    walk = '<walk from="west" to="-east"/>'
    others += f'<personFlow id="p" begin="0" end="20" period="10">{walk}</personFlow>'
    others += '<person id="stroller" depart="0"><walk edges="n0" arrivalPos="20"/></person>'
    walkways = "--sidewalks.guess", "--crossings.guess"
    config = build(tmp_path, others + cross_traffic(5, 20), options=walkways)
    run = drive(config, "leave_out_people=true")
    assert (run.figures.pedestrians_left_out, run.figures.cyclists_left_out) == (2, 3)
    assert run.notes[0].endswith("junction: 2 pedestrians and 3 cyclists.")
    assert_clean(run, 8 + 2)


def test_a_signal_that_is_shared_keeps_its_phases_at_the_other_junction(tmp_path):
    demand = cross_traffic(6, 90) + cross_traffic(6, 90, at=1)
    run = drive(
        build(tmp_path, demand, gaps=[100], options=("--tls.join", "--tls.join-dist", "150"))
    )
    assert (
        len({each.get("id") for each in ElementTree.parse(tmp_path / "x.net.xml").iter("tlLogic")})
        == 1
    )
    assert_clean(run)
    stops = {
        name[1] for name, trip in trips_of(tmp_path).items() if trip.get("waitingCount") != "0"
    }
    assert stops == {"1"}


@pytest.mark.parametrize("seed", [3, 30])
@pytest.mark.long
def test_drawn_streets(tmp_path, seed):
    config, junctions = drawn(tmp_path, seed)
    assert_clean(drive(config, junctions=junctions, seed=seed))


def test_cross_traffic_stops_for_a_bus_that_is_held_up_in_the_junction(tmp_path):
    """SUMO puts a car into the exit wherever its own drivers could still brake for it."""
    demand = flow("west", "-east", 99, 1, type="bus", departPos=108, departSpeed=0)
    demand += flow("s0", "-n0", 99, 1, type="weak", departPos=15)
    parks = {"id": "parks", "begin": 4.8, "departPos": 10.1, "departSpeed": 0}
    demand += flow("-east", "-east", 99, 9, stop("-east_0", 10.2), **parks)
    run = drive(build(tmp_path, demand, extra='<vType id="weak" decel="1.5" speedDev="0"/>'))
    assert_clean(run, 3)
    late = {event.source for event in run.events if "missing its slot" in event.text}
    assert late == {"west_-east.0", "s0_-n0.0"}


def test_vehicles_stay_behind_a_walker_on_their_lane(tmp_path):
    walker = (
        '<person id="p" depart="0" departPos="50"><walk edges="west" arrivalPos="80"/></person>'
    )
    run = drive(build(tmp_path, walker + flow("west", "-east", 100, 1)))
    assert_clean(run, 1)
    assert run.tracks[0].speed.min() < 2


def test_the_sublane_model(tmp_path):
    demand = cross_traffic(4, 30) + flow("west", "-n0", 4, 30, departPosLat="random", departLane=0)
    sublanes = "--lateral-resolution", "0.8"
    assert_clean(drive(build(tmp_path, demand, lanes=2), sumo_options=sublanes))


def test_a_vehicle_with_a_stop_in_its_exit_keeps_its_passage_through_the_zone(tmp_path):
    """SUMO's driver would give way in the junction to those who are timed to pass behind it."""
    demand = flow("east", "-s0", 99, 1, stop("-s0_0", 16.6))
    run = drive(build(tmp_path, demand, lanes=2))
    assert_clean(run, 1)
    (track,) = run.tracks
    assert track.position[-1] >= track.zone[1]
