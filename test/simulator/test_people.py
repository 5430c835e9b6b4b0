"""The simulated people under signals that the tests set, and in runs with the coordinator."""

import math
from dataclasses import replace

import numpy as np
import pytest

import vehicle_coordination as vc
from vehicle_coordination.protocol.signals import Aspect, SignalHead, SignalState
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import (
    BICYCLE,
    WALKER,
    Body,
    Fault,
    FaultKind,
    Person,
    UserKind,
)
from vehicle_coordination.simulator.people.crowd import Crowd, SeenVehicle
from vehicle_coordination.simulator.people.record import tracks_of
from vehicle_coordination.simulator.randomise import randomise
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.tracks import track_along

SITE = vc.load_scenario("mixed_traffic").site
LAYOUT = signal_layout(SITE)
CAR, TOWN = Body(), 13.9
WEST_AND_EAST = "west_east", "east_west", "cycle_west_east", "cycle_east_west", "north", "south"
NORTH_AND_SOUTH = "north_south", "south_north", "west", "east"
STREET = {
    "horizon": 200,
    "routes": [{"id": "road", "points": [[-70, 0], [30, 0]], "stop_line": 66}],
    "crosswalks": [{"id": "zebra", "points": [[0, -2], [0, 2]]}],
}


def driver(name, way, position, speed=TOWN, **keys):
    person = Person(name, UserKind.DRIVER, way, TOWN, CAR, None, position, speed, (-4.0, 2.0))
    return replace(person, **keys)


def walker(name, way, depart=0.0, speed=1.3, backwards=False):
    return Person(name, UserKind.PEDESTRIAN, way, speed, WALKER, depart, backwards=backwards)


def lights(*greens):
    """Each is the ways, and the times from which and until which they have green."""

    def head(number, now):
        group = LAYOUT.groups[number]
        own = [
            (start, end)
            for ways, start, end in greens
            if start <= now and number in map(LAYOUT.number_of.get, ways)
        ]
        start, end = max(own, default=(-99.0, -99.0))
        aspect, since = Aspect.RED, end + group.amber
        if now < since:
            aspect, since = (Aspect.GREEN, start) if now < end else (Aspect.AMBER, end)
        return SignalHead(group.id, aspect, now - since, False)

    numbers = range(len(LAYOUT.groups))
    return lambda now: SignalState(now, now, tuple(head(k, now) for k in numbers), "")


def green(*ways):
    return lights((ways, 0.0, math.inf))


class Played:
    """`automated` has a route, a position and a speed, which that vehicle keeps come what may."""

    def __init__(self, people, signals, seconds=40.0, automated=None, faults=()):
        crowd, self.presses = Crowd(SITE, people, faults=faults), []
        times = 0.1 * np.arange(round(10 * seconds) + 1)
        route, start, speed = automated or ("", 0.0, 0.0)
        for until in times[1:].tolist():
            seen = SeenVehicle("ours", route, CAR, start + speed * crowd.now, speed)
            crowd.see([seen] if automated else [])
            crowd.admit()
            self.presses += crowd.step(until, signals(crowd.now))
        tracks = list(tracks_of(crowd))
        if automated:
            motion = times, start + speed * times, np.full_like(times, speed)
            path, ours = LAYOUT.streams.by_id[route].path, driver("ours", route, start)
            tracks.append(track_along(ours, path, [(0.0, 33.0)], motion, path.end))
        self.tracks, self.verdict = {track.id: track for track in tracks}, judge(tracks)

    def time_at(self, name, position):
        track = self.tracks[name]
        return float(np.interp(position, track.position, track.time, right=math.inf))


def test_a_driver_alone_on_green_keeps_the_limits_and_has_no_control_delay():
    track = Played([driver("a", "west_south", 0, depart=1.0)], green("west_south")).tracks["a"]
    assert (track.kind, track.completed, track.overspeed) == (UserKind.DRIVER, True, 0.0)
    assert track.speed[(track.position > 4) & (track.position < 17)].max() <= 4.9
    assert track.acceleration.min() > -2.5
    assert track.delay > 2.0
    assert track.control_delay == pytest.approx(0.0, abs=1e-6)


def test_a_queue_waits_at_red_with_reasons_and_leaves_at_a_usual_saturation_flow():
    people = [driver(f"d{k}", "west_east", 0, depart=float(k)) for k in range(20)]
    signals = lights((["west_east"], 60.0, math.inf))
    waiting = Played(people, signals, 59.0).tracks
    assert -1.5 < waiting["d0"].position[-1] < 0.0
    assert waiting["d0"].reason == "it waits for green"
    assert waiting["d1"].reason == "it waits behind d0"
    assert waiting["d19"].reason.startswith("it found no room to enter behind d1")
    assert waiting["d19"].delay == waiting["d19"].control_delay == pytest.approx(40.0)
    played = Played(people, signals, 110.0)
    headway = (played.time_at("d13", 0.0) - played.time_at("d3", 0.0)) / 10
    assert 1600 < 3600 / headway < 2100
    assert not played.verdict.conflicts


@pytest.mark.parametrize("red_running", [0.0, 2.0])
def test_at_amber_a_driver_stops_comfortably_or_enters_within_its_red_running(red_running):
    into_red = []
    for position in range(-90, -5, 4):
        person = driver("a", "west_east", position, red_running=red_running)
        played = Played([person], lights((["west_east"], -9.0, 0.0)), 8.0)
        into_red.append(played.time_at("a", 0.0) - 3.0)
        assert played.tracks["a"].speed.min() == TOWN or into_red[-1] == math.inf
    latest = max(filter(math.isfinite, into_red))
    assert red_running - 1.0 < latest <= red_running
    assert into_red[0] == math.inf


def test_a_driver_keeps_clear_of_a_leader_that_stalls_and_of_a_cyclist():
    cyclist = Person("bike", UserKind.CYCLIST, "west_east", 5.0, BICYCLE, 0.0, speed=5.0)
    weak = driver("weak", "west_south", 0, depart=0.2, acceleration_limits=(-1.5, 1.0))
    people = [cyclist, driver("first", "west_east", 0, depart=0.1), weak]
    stall = Fault(FaultKind.STALL, None, position=-30.0)
    played = Played(people, green("west_east"), faults=[stall])
    reasons = [played.tracks[name].reason for name in ("bike", "first", "weak")]
    assert reasons == ["", "it has stalled", "it waits behind first"]
    assert played.verdict.least_clearance > 1.0


@pytest.mark.parametrize("oncoming_signal", [["east_west"], []])
@pytest.mark.parametrize(("position", "goes_first"), [(-45.0, False), (-150.0, True)])
def test_a_turning_driver_takes_only_a_long_gap(oncoming_signal, position, goes_first):
    people, signals = [driver("a", "west_north", -1, 0)], green("west_north", *oncoming_signal)
    played = Played(people, signals, 20.0, ("east_west", position, TOWN))
    assert (played.time_at("a", 16.0) < played.time_at("ours", 14.0)) is goes_first
    assert played.time_at("a", 2.0) < 3.0
    assert played.tracks["a"].completed
    assert played.verdict.encroachments == () or played.verdict.encroachments[0].seconds > 1.0
    assert not played.verdict.conflicts


@pytest.mark.parametrize("route", ["south_north", "east_south"])
def test_nobody_with_the_right_of_way_brakes_for_a_vehicle_that_is_wrongly_timed(route):
    people = [driver("a", "west_east", -40)]
    played = Played(people, green("west_east"), 8.0, (route, -39.0, TOWN))
    assert played.tracks["a"].speed.min() == TOWN
    assert [each[1:] for each in played.verdict.conflicts] == [("a", "ours")]


def test_a_driver_stops_for_a_vehicle_that_stands_in_its_way():
    played = Played([driver("a", "west_east", -60)], green("west_east"), 20, ("south_north", 14, 0))
    assert played.tracks["a"].reason == "it gives way to ours"


@pytest.mark.parametrize(
    ("slow", "gone_at", "place"),
    [
        (driver("slow", "south_north", 1.0, 1.0, desired_speed=1.0), 17.0, 15.0),
        (walker("slow", "east", speed=0.7), 8.0, 25.0),
    ],
)
def test_a_driver_lets_those_who_are_still_clearing_go_first(slow, gone_at, place):
    signals = lights((["east"], 0.0, 5.0), (["west_east"], 1.0, math.inf))
    played = Played([slow, driver("a", "west_east", -60)], signals)
    assert played.time_at("slow", gone_at) < played.time_at("a", place)
    assert played.tracks["a"].completed
    assert not played.verdict.conflicts


@pytest.mark.parametrize(("obstacle", "enters"), [(37.0, False), (48.0, True)])
def test_a_driver_does_not_enter_a_full_exit(obstacle, enters):
    people, ours = [driver("a", "west_east", -60)], ("west_east", obstacle, 0.0)
    track = Played(people, green("west_east"), 25.0, ours).tracks["a"]
    assert (track.position[-1] > track.zone[1]) if enters else (track.position[-1] < 0.0)
    assert track.reason == ("it waits behind ours" if enters else "its exit is blocked by ours")


@pytest.mark.parametrize(("backwards", "side"), [(False, -1), (True, 1)])
def test_a_pedestrian_presses_waits_behind_the_kerb_and_crosses_however_slowly(backwards, side):
    people = [walker(name, "west", 0.0, 0.25, backwards) for name in "ab"]
    played = Played(people, lights((["west"], 20.0, 25.0)), 85.0)
    track = played.tracks["a"]
    assert set(played.presses) == {"west"}
    assert (side * track.y[track.time <= 20.0]).min() >= 5.5 + 0.6
    assert track.completed
    assert side * track.y[-1] < -5.5 - 2.0
    assert track.control_delay == pytest.approx(20.0 - 2.55 / 0.25, abs=0.11)
    assert played.verdict == judge([])


def test_a_pedestrian_does_not_look_out_for_an_automated_vehicle():
    played = Played([walker("a", "west")], green("west"), 9.0, ("west_east", -70.0, TOWN))
    assert played.tracks["a"].speed.min() == pytest.approx(1.3)
    assert len(played.verdict.conflicts) == 1


def test_a_pedestrian_stays_at_the_kerb_while_a_vehicle_stands_on_the_crosswalk():
    track = Played([walker("a", "west")], green("west"), 9.0, ("west_east", 4.0, 0.0)).tracks["a"]
    assert track.position[-1] < 0.0
    assert track.reason == "its way is blocked by ours"


def test_post_encroachment_times_are_for_ground_that_crosses():
    people = [driver("a", "west_east", -20), driver("b", "west_east", -50)]
    signals = green("west_east", "east_west")
    played = Played(
        [*people, driver("c", "east_west", -90)], signals, 9, ("south_north", -78, TOWN)
    )
    # The paths cross at positions 15.75 and 12.25, and the bodies are 4.2 by 1.8 m.
    arrives, leaves = (78 + 12.25 - 0.9) / TOWN, (50 + 15.75 + 0.9 + 4.2) / TOWN
    found = {each[1:3]: each for each in played.verdict.encroachments}
    assert set(found) == {("a", "ours"), ("b", "ours"), ("ours", "c")}
    assert found["b", "ours"].time == pytest.approx(arrives, abs=0.03)
    assert found["b", "ours"].seconds == pytest.approx(arrives - leaves, abs=0.04)
    ours = [replace(track, kind=UserKind.AUTOMATED) for track in played.tracks.values()]
    assert judge(ours).encroachments == ()


@pytest.mark.parametrize("seed", range(2))
def test_in_dense_traffic_under_a_fixed_cycle_everybody_gets_through_untouched(seed):
    scenario = vc.load_scenario("mixed_traffic", {"automated_share": 0, "duration": 150})
    people = [replace(p, depart=p.depart / 4) for p in randomise(scenario, seed).people]
    stages = (WEST_AND_EAST, NORTH_AND_SOUTH) * 4
    signals = lights(*((ways, 30.0 * k, 30.0 * k + 20.0) for k, ways in enumerate(stages)))
    played = Played(people, signals, 240.0)
    assert {person.kind for person in people} == set(UserKind) - {UserKind.AUTOMATED}
    assert all(track.completed and not track.broke_limit for track in played.tracks.values())
    assert not played.verdict.conflicts


def test_a_larger_share_includes_a_smaller_one_and_changes_nothing_else():
    keys = {"duration": 600, "random_faults": True}
    drawn = [
        randomise(vc.load_scenario("mixed_traffic", keys | {"automated_share": share}), 3)
        for share in (0, 0.3, 0.7, 1)
    ]
    none, few, many, every = ({each.id for each in one.vehicles} for one in drawn)
    assert set() == none < few < many < every
    assert len(many) / len(every) == pytest.approx(0.7, abs=0.1)
    arrivals = {frozenset((u.id, u.depart) for u in (*s.vehicles, *s.people)) for s in drawn}
    assert len(arrivals) == len({one.faults for one in drawn}) == 1
    assert {p.backwards for p in drawn[0].people if p.kind == "pedestrian"} == {False, True}


def test_people_and_vehicles_share_a_lane_and_all_are_in_the_record():
    arrivals = [
        {"id": name, "route": "road", "depart": 0.1 * k, "automated": name != "b"}
        for k, name in enumerate("abc")
    ]
    traffic = {"arrivals": arrivals, "pedestrians": [{"crosswalk": "zebra", "depart": 0}]}
    keys = {"traffic": traffic, "automated_share": 0, "order": list("abc"), "priority": ["b"]}
    simulation = vc.Simulation(vc.load_scenario(STREET | keys))
    vehicles, people, shown = set(), {}, set()
    while not simulation.finished:
        simulation.step()
        vehicles |= simulation.vehicles.keys()
        people |= {name: each.kind for name, each in simulation.people.items()}
        shown |= simulation.signals.items()
    run = simulation.result()
    assert (vehicles, people) == ({"a", "c"}, {"b": "driver", "pedestrian1": "pedestrian"})
    entered = [track.id for track in sorted(run.tracks, key=lambda track: track.time[0])]
    assert [name for name in entered if len(name) == 1] == list("abc")
    assert {(each.group, each.aspect) for each in run.signals} == shown
    assert {("road", "green"), ("zebra", "green")} < shown
    assert all(track.completed for track in run.tracks)
    assert not run.verdict.conflicts


@pytest.mark.parametrize(("outage", "reason"), [({"duration": 45}, ""), ({}, "it waits for green")])
def test_a_run_with_no_automated_vehicle_ends_when_all_are_through_or_stuck(outage, reason):
    keys = {
        "traffic": {"cyclists": [{"route": "road", "depart": 0}]},
        "faults": [{"kind": "crash", "time": 0} | outage],
    }
    run = vc.simulate(vc.load_scenario(STREET | keys))
    assert [track.reason for track in run.tracks] == [reason]
    assert run.tracks[0].time[-1] > (SITE.signals.longest_red if reason else 45.0)
