"""What the picture shows, and where. This needs no ROS."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
import yaml
from hypothesis import given
from hypothesis import strategies as st

from ros.harness import ROOT
from vehicle_coordination.protocol.messages import Header, Phase, Status, TrackedObject
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.layout import scenery, site_middle
from vehicle_coordination.ros.nodes.simulator.scenes import Scenes, WatchedWorld
from vehicle_coordination.ros.view import style
from vehicle_coordination.ros.view.picture import Picture
from vehicle_coordination.ros.view.reports import Report, ReportedJunction, people_among
from vehicle_coordination.ros.view.scene import Car, Place, Scene, State
from vehicle_coordination.ros.view.shapes import Block, Layer, Patch, Text, outline
from vehicle_coordination.ros.view.text import NAME_WIDTH, Names, width_of
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body, Route, Site
from vehicle_coordination.simulator.runner import Runner

SITE = load_scenario("four_way").site
ARMS = "west_east", "south_north", "east_west", "north_south"


@pytest.fixture
def picture():
    return Picture(scenery(SITE, []), site_middle(SITE))


def car(name, route, position, state=State.GRANTED, slot=None, site=SITE):
    junction = junction_of(site)
    place = Place(junction.path(route), junction.zones(route, Body()), Body(), position)
    return Car(name, state, place, 5.0, slot)


def texts(shapes, group):
    return [each.text for each in shapes if isinstance(each, Text) and each.group == group]


def box(text):
    half_width, half_height = width_of(text.text, text.height) / 2, text.height / 2 - 0.01
    return shapely.box(
        text.x - half_width, text.y - half_height, text.x + half_width, text.y + half_height
    )


def bars(shapes, layer):
    own = [each for each in shapes if isinstance(each, Patch) and each[:2] == ("slots", layer)]
    return [shapely.MultiPoint(each.corners).bounds[::2] for each in own]


@pytest.mark.parametrize("prefix", ["", "Lastbil från Göteborg med släp ", "車"])
def test_in_long_queues_no_text_overlaps_and_each_label_points_at_its_own_car(picture, prefix):
    cars = [
        car(f"{prefix}{arm[0]}{n}", arm, 1.0 - 6.5 * n, slot=(3.0 * n + k, 3.0 * n + k + 2))
        for k, arm in enumerate(ARMS)
        for n in range(9)
    ]
    shapes = picture.draw(Scene("queues", 1.0, tuple(cars)))
    written = [each for each in shapes if isinstance(each, Text) and each.group != "stopped"]
    window = shapely.box(
        -style.MAP_HALF_WIDTH,
        -style.HALF_HEIGHT,
        style.MAP_HALF_WIDTH + style.PANEL_WIDTH,
        style.HALF_HEIGHT,
    )
    assert all(text.text.isascii() and window.contains(box(text)) for text in written)
    assert not [(a, b) for a, b in combinations(written, 2) if box(a).intersects(box(b))]

    names = Names()
    centres = {names[each.id]: np.array(each.place.pose[:2]) * 8 for each in cars}
    labels = [each for each in written if each.group == "labels"]
    pointers = [shapely.MultiPoint(each.corners) for each in shapes if each.group == "pointers"]
    bodies = [outline(each) for each in shapes if isinstance(each, Block)]
    assert len(labels) >= 20
    for label, pointer in zip(labels, pointers, strict=True):
        assert not shapely.intersects(box(label), bodies).any()
        if style.is_on_map(*centres[label.text]):
            assert pointer.distance(shapely.Point(centres[label.text])) < 8
            assert pointer.distance(box(label)) < style.TEXT + 40
    assert texts(shapes, "timeline")[-1] == f"and {len(cars) - len(texts(shapes, 'states'))} more"


@given(st.lists(st.text(min_size=1) | st.text("aå車", min_size=20), unique=True))
def test_any_ids_get_short_and_different_names_that_rviz_can_draw(ids):
    names = Names()
    drawn = [names[each] for each in ids]
    assert len(set(drawn)) == len(ids)
    for name in drawn:
        assert name.strip() and name.isascii() and name.isprintable()
        assert width_of(name, style.TEXT) <= NAME_WIDTH


def test_a_slot_that_moves_leaves_its_outline_for_a_while_and_one_that_goes_takes_its_text(picture):
    def draw(time, slot, state=State.GRANTED):
        return picture.draw(Scene("", time, (car("a", "west_east", -30.0, state, slot),)))

    before, moved = draw(0.0, (5.0, 6.0)), draw(0.0, (5.5, 6.5))
    assert (texts(before, "slots"), texts(moved, "slots")) == (["5.0 to 6.0 s"], ["0.50 s later"])
    ((left, right),) = bars(before, Layer.SLOT)
    assert bars(moved, Layer.CURSOR) == [(left, right)]
    assert bars(moved, Layer.SLOT)[0][0] == pytest.approx((left + right) / 2)
    settled = draw(3.5, (5.5, 6.5))
    assert (texts(settled, "slots"), bars(settled, Layer.CURSOR)) == (["5.5 to 6.5 s"], [])
    recalled = draw(4.0, None, State.WAITING)
    assert (texts(recalled, "slots"), bars(recalled, Layer.SLOT)) == (["no slot"], [])
    draw(8.0, (9.0, 10.0))
    assert not texts(draw(10.5, None, State.CLEARED), "slots")


def test_the_zone_is_held_by_those_in_it_in_their_slot_or_unaccounted_for(picture):
    cars = (
        car("due", "west_east", -1.0, State.COMMITTED, (9.0, 12.0)),
        car("inside", "east_west", 5.0, State.COMMITTED, (7.0, 9.5)),
        car("lost", "south_north", -20.0, State.SILENT, (5.0, 6.0)),
        car("later", "north_south", -20.0, State.GRANTED, (12.0, 14.0)),
        car("out", "north_south", 40.0, State.COMMITTED, (7.0, 9.9)),
    )
    shapes = picture.draw(Scene("", 10.0, cars))
    assert texts(shapes, "holders") == ["Zone shared by due, inside, lost"]
    assert texts(picture.draw(Scene("", 10.0, cars[3:])), "holders") == ["Zone free"]


@pytest.mark.parametrize("shift", [(0.0, 0.0), (65_000.0, 6_400_000.0)])
def test_the_picture_is_centred_where_the_lanes_meet(shift):
    lines = {"east": [(-90, 0), (60, 0)], "north": [(0, -90), (0, 60)]}
    routes = [Route(n, tuple(map(tuple, np.add(line, shift))), 70) for n, line in lines.items()]
    site = Site(routes=tuple(routes))
    assert site_middle(site) == pytest.approx(shift, abs=1e-6)
    scene = Scene("", 0.0, (car("a", "east", 2.1, site=site),))
    shapes = Picture(scenery(site, []), site_middle(site)).draw(scene)
    (body,) = (each for each in shapes if isinstance(each, Block))
    assert (body.x, body.y) == pytest.approx((-20 * style.PIXELS_PER_METRE, 0), abs=1e-3)


def test_where_two_ways_cross_it_says_who_goes_first(picture):
    def order(*cars):
        return texts(picture.draw(Scene("", 0.0, cars)), "order")

    first = car("a", "west_east", -8.0, slot=(1.0, 4.0))
    assert order(car("b", "south_north", -9.0, slot=(2.0, 5.0)), first) == ["a first", "then b"]
    assert not order(first, car("opposite", "east_west", -9.0, slot=(2.0, 5.0)))
    assert not order(first, car("follower", "west_east", -20.0, slot=(2.0, 5.0)))


def test_the_first_picture_of_a_run_up_has_a_vehicle_on_the_map_and_says_what_it_is():
    world = WatchedWorld(load_scenario("test_track"), 0)
    Runner(world).step()
    scenes, roads = Scenes(world), scenery(world.scenario.site, world.scenario.vehicles)
    shapes = Picture(roads, scenes.middle).draw(scenes.at(world.now))
    assert any(style.is_on_map(s.x, s.y) for s in shapes if isinstance(s, Block))
    assert texts(shapes, "holders")[0].startswith("Run-up: coordination starts in 3")


@pytest.mark.parametrize(("name", "is_slowed"), [("scenario_1", True), ("four_way", False)])
def test_a_crossing_of_two_seconds_is_shown_slowly(name, is_slowed):
    world = WatchedWorld(load_scenario(name), 0)
    runner, scenes = Runner(world), Scenes(world)
    while not scenes.is_anyone_near():
        runner.step()
    assert (scenes.watchable_speed() < 1.0) == is_slowed


def test_of_two_zones_each_is_drawn_lit_and_timed_by_itself():
    longer = ["routes.east.points=[[-60,0],[145,0]]", "routes.second.points=[[120,-60],[120,15]]"]
    world = WatchedWorld(load_scenario(ROOT / "test" / "ros" / "two_zones.yaml", longer), 0)
    runner, scenes = Runner(world), Scenes(world)
    picture = Picture(scenes.scenery, scenes.middle)

    def lit_at(position):
        while world.cars["a"].state.position < position:
            runner.step()
        scene = scenes.at(world.now)
        shapes = picture.draw(scene._replace(cars=scene.cars[:1]))
        zones = [e for e in shapes if isinstance(e, Patch) and e.layer is Layer.ZONE]
        assert all(style.is_on_map(*corner) for each in zones for corner in each.corners)
        lit = [each.colour == style.HELD_ZONE for each in sorted(zones, key=lambda e: e.corners)]
        return lit, len(bars(shapes, Layer.SLOT)), texts(shapes, "holders")

    runner.step()
    assert lit_at(5.0) == ([True, False], 2, ["Zone held by a"])
    assert lit_at(90.0) == ([False, False], 1, ["Zone free"])
    assert lit_at(128.0) == ([False, True], 1, ["Zone held by a"])
    while not world.finished:
        runner.step()
    assert len(bars(picture.draw(scenes.last(world.run([], []))), Layer.SLOT)) == 2 + 1


def test_the_camera_frames_map_and_panel():
    config = yaml.safe_load((ROOT / "config" / "intersection.rviz").read_text())
    camera = config["Visualization Manager"]["Views"]["Current"]
    half_height = camera["Distance"] * math.tan(math.radians(45 / 2)) * style.PIXELS_PER_METRE
    assert 1.0 <= half_height / style.HALF_HEIGHT < 1.02
    assert camera["Focal Point"]["X"] * style.PIXELS_PER_METRE == style.PANEL_WIDTH / 2


@pytest.mark.parametrize("periods_a_frame", [1, 7])
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("scenario_1", []),
        ("scenario_1", ["coordination=false"]),
        ("four_way", ["coordination=false", "duration=45"]),
    ],
)
def test_the_conflicts_shown_are_the_referees(name, changes, periods_a_frame):
    world = WatchedWorld(load_scenario(name, changes), 1)
    runner, scenes = Runner(world), Scenes(world)
    while not world.finished:
        for _ in range(periods_a_frame):
            runner.step()
        scene = scenes.at(world.now)
    judged = world.run([], []).verdict.conflicts
    assert bool(judged) == bool(changes)
    shown = {frozenset(each[1:3]): each.time for each in scene.conflicts}
    assert shown == pytest.approx({frozenset(each[1:]): each.time for each in judged}, abs=0.01)


def test_a_simulated_vehicle_goes_through_its_states_and_falls_silent_with_its_radio():
    blackout = "faults=[{kind: blackout, target: car2, time: 0, duration: 1}]"
    world = WatchedWorld(load_scenario("three_cars", [blackout]), 0)
    runner, scenes, seen = Runner(world), Scenes(world), []
    while not world.finished:
        runner.step()
        seen += [(c.state, bool(c.slot)) for c in scenes.cars(world.now) if c.id == "car2"]
    states = "granted", "silent", "committed", "cleared"
    assert list(dict.fromkeys(seen)) == [("waiting", False), *((each, True) for each in states)]


def test_reports_are_carried_on_briefly_and_touching_bodies_are_a_conflict():
    def report(name, route, position):
        header = Header(name, 1, 1, 100.0)
        status = Status(header, Phase.COMMITTED, "", True, False, 1, 1, position, 4, route, 4, 2)
        return Report(name, status, 100.0, (101.0, 103.0))

    routes = tuple(route for route in SITE.routes if route.id in ARMS[:2])
    junction = ReportedJunction(replace(SITE, routes=routes), 90.0)
    reports = [report("a", "west_east", 9.5), report("b", "south_north", 6.0)]
    fresh, late, silent = (junction.scene(reports, now, "", "") for now in (100.0, 101.5, 105.0))
    assert [scene.cars[1].place.position for scene in (fresh, late, silent)] == [6.0, 8.0, 6.0]
    assert (fresh.conflicts, late.conflicts[0][:3]) == ((), (11.5, "a", "b"))
    lost = silent.cars[1]
    assert (lost.state, lost.speed, lost.slot) == (State.SILENT, None, (11.0, 13.0))


def patches(shapes, group, colour):
    own = (s for s in shapes if isinstance(s, Patch) and (s.group, s.colour) == (group, colour))
    return [shapely.MultiPoint(each.corners).convex_hull for each in own]


def test_people_are_drawn_where_they_are_and_each_head_shows_its_own_aspect():
    world = WatchedWorld(load_scenario(ROOT / "test" / "ros" / "people.yaml"), 0)
    runner, scenes = Runner(world), Scenes(world)
    while not world.signal_posts.is_green("walk"):
        runner.step()
    scene = scenes.at(world.now)
    shapes = Picture(scenes.scenery, scenes.middle).draw(scene)

    def pixel(x, y):
        return shapely.Point(np.subtract((x, y), scenes.middle) * style.PIXELS_PER_METRE)

    assert scene.people
    for human in world.people.values():
        centre = pixel(*human.outline[:2])
        (body,) = patches(shapes, "people", style.PERSON_COLOURS[human.person.kind])
        assert body.centroid.distance(centre) < 0.1
        assert any(body.contains(dot) for dot in patches(shapes, "people", style.PANEL))
    green, red = (patches(shapes, "signals", style.LAMP_COLOURS[each]) for each in ("green", "red"))
    assert all(any(lamp.contains(pixel(-7, y)) for lamp in green) for y in (-1.8, 1.8))
    assert any(lamp.contains(pixel(-9.8, 0)) for lamp in red)
    assert len(patches(shapes, "crosswalks", style.MUTED)) == 5
    unheard = Picture(scenes.scenery, scenes.middle).draw(scene._replace(aspects={}))
    assert len(patches(unheard, "signals", style.MUTED)) == 4


def test_the_roadside_draws_whom_its_sensor_shows_but_no_reported_vehicle_twice():
    reported = car("a", "west_east", -20.0)
    x, y, _ = reported.place.pose
    sizes = {-1.0: (4.3, 1.7), -7.0: (4.3, 1.7), 5.0: (1.7, 0.8), 9.0: (0.5, 0.6)}
    objects = [TrackedObject(1, x + dx, y, 0.0, *size, 0.0, 0.0) for dx, size in sizes.items()]
    seen = [(round(each.pose[0] - x), each.kind) for each in people_among(objects, [reported])]
    assert seen == [(-7, "driver"), (5, "cyclist"), (9, "pedestrian")]
