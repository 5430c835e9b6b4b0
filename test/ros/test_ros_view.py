"""Markers and TF over real DDS, from a simulator and from the roadside."""

import math
import os
import signal
import time
from itertools import count

import numpy as np
import pytest

from ros.harness import RUN, require_ros, wait_until

require_ros()

from ros.track import coordinator_arguments
from vehicle_coordination.protocol.conversion import to_ros
from vehicle_coordination.protocol.messages import Header, Phase, Status
from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.road.layout import Road, Scenery
from vehicle_coordination.road.path import Path
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.coordinator import painter
from vehicle_coordination.ros.nodes.markers import marker_array
from vehicle_coordination.ros.nodes.simulator.display import Display
from vehicle_coordination.ros.nodes.simulator.scenes import WatchedWorld
from vehicle_coordination.ros.view.picture import Picture
from vehicle_coordination.ros.view.scene import Car, Place, Scene, State
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body, Route
from vehicle_coordination.simulator.runner import Runner

WATCHING = {"speed": 0.0, "rviz": True, "keep_open": False, "map_frame": "map"}


def group(array, name):
    return [marker for marker in array.markers if marker.ns == name]


def words(array, name):
    return [marker.text for marker in group(array, name) if marker.text]


def listen(endpoint, topic):
    heard = []
    endpoint.subscribe(topic, heard.append)
    return heard


def test_a_message_replaces_all_before_it_and_its_vehicles_expire():
    ends = (500.0, -10.0), (500.0, 10.0)
    picture = Picture(Scenery((Road("north", np.array(ends), 3.0),), (), ()), (500.0, 0.0))
    place = Place(Path(Route("north", ends, 10.0)), ((0.0, 8.0),), Body(4, 2), -3.0)
    scene = Scene("", 0.0, (Car("a", State.WAITING, place, 0.0),))
    array = marker_array(picture.draw(scene), "site", picture.middle)

    first, *added = array.markers
    assert (first.action, first.ns) == (first.DELETEALL, "")
    assert len({(marker.ns, marker.id) for marker in added}) == len(added)
    assert all(marker.points or marker.type != marker.TRIANGLE_LIST for marker in added)
    assert {marker.header.frame_id for marker in array.markers} == {"site"}
    assert {marker.ns for marker in added if not marker.lifetime.sec} == {"roads", "stopped"}
    (road,), (body,) = group(array, "roads"), group(array, "vehicles")
    a, b, c = np.array([(p.x, p.y, 0) for p in road.points]).reshape(-1, 3, 3).swapaxes(0, 1)
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(60, rel=0.1)
    at, turn = body.pose.position, body.pose.orientation
    assert (road.pose.position.x, at.x, at.y, body.scale.x, body.scale.y) == (500, 500, -5, 4, 2)
    assert (turn.x, turn.y, turn.z, turn.w) == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))


def test_with_rviz_a_run_waits_for_the_viewer_and_hurries_until_a_car_is_near(endpoint):
    world = WatchedWorld(load_scenario("test_track"), 0)
    runner, display, heard = Runner(world), Display(endpoint, world, WATCHING), []
    # Timers run only while the display waits, so this viewer comes as late as it can.
    endpoint.every(0.3, lambda: heard or heard.append(listen(endpoint, topics.MARKERS)))
    while not display._pace.speed:
        display.before_step()
        assert heard
        runner.step()
        display.after_step()
    nearest = max(car.state.position for car in world.on_road.values())
    assert -75 < nearest < -55

    began, first = time.monotonic(), world.now
    for _ in range(10):
        display.before_step()
        runner.step()
        display.after_step()
    assert time.monotonic() - began > world.now - first - 0.2, "it must not run ahead of the clock"
    wait_until(lambda: heard[0], "a picture", endpoint.spin_once)
    assert sorted(words(heard[0][-1], "labels")) == ["car1", "car2", "car3"]


@pytest.mark.long
def test_keep_open_shows_the_result_with_the_files_written_until_ctrl_c(
    processes, endpoint, tmp_path
):
    arguments = "scenario:=test_track_two_cars", "set:=coordination=false", "map_frame:=site"
    process = processes.start("run", *RUN, *arguments, "keep_open:=true", "out:=out")
    process.await_line("press Ctrl-C")
    assert (tmp_path / "out" / "report.html").is_file()
    heard = listen(endpoint, topics.MARKERS.under("/sim"))
    last = wait_until(lambda: heard, "the last picture", endpoint.spin_once)[0]
    assert words(last, "result")[0] == "2 of 2 vehicles through, 1 conflict"
    assert words(last, "conflicts")[0].startswith("Conflict at ")
    assert {(marker.header.frame_id, marker.lifetime.sec) for marker in last.markers} == {
        ("site", 0)
    }
    process.send_signal(signal.SIGINT)
    assert process.finish() == 130
    assert "Traceback" not in process.output


class Roadside:
    """A coordinator, and a car that stands 20 m before a zone far from the map's origin."""

    def __init__(self, processes, endpoint, folder):
        arguments = *coordinator_arguments(folder), "map_frame:=site"
        self.process = processes.start("coordinator", *RUN, "coordinator", *arguments)
        self.endpoint, self._sequence = endpoint, count(1)
        self.status = endpoint.publisher(topics.STATUS.of("car1"))
        self.state = endpoint.publisher(topics.STATE.of("car1"))
        self.grants = listen(endpoint, topics.GRANT.of("car1"))
        self.x = 30_000.0

    def report(self, seconds):
        now = time.time()
        header, pose = Header("car1", 1, next(self._sequence), now), (self.x, 978.0, math.pi / 2)
        status = Status(header, Phase.WAITING, "why", False, False, 0, 0, -20, 0, "", 4, 2)
        state = VehicleState("car1", now, -20, 0, 0, *pose, None, "", None, 4, 2, (0, 12), 1, 9)
        self.status.publish(to_ros(status))
        self.state.publish(to_ros(state))
        while time.time() < now + seconds:
            self.endpoint.spin_once(seconds)


@pytest.fixture
def roadside(processes, endpoint, tmp_path):
    return Roadside(processes, endpoint, tmp_path)


def test_the_roadside_draws_what_is_reported_and_asks_the_radio_for_little(roadside, endpoint):
    wait_until(lambda: len(roadside.grants) > 5, "the coordinator", roadside.report)
    assert not roadside.state.get_subscription_count()

    roadside.x, heard = math.nan, listen(endpoint, topics.MARKERS)
    wait_until(roadside.state.get_subscription_count, "a survey", roadside.report)
    enough = len(heard) + 5
    wait_until(lambda: len(heard) > enough, "pictures", roadside.report)
    assert words(heard[-1], "states") and not group(heard[-1], "vehicles")

    roadside.x = 30_000.0
    (body,) = wait_until(lambda: group(heard[-1], "vehicles"), "the car", roadside.report)
    at = body.pose.position
    assert (body.header.frame_id, at.x, at.y) == ("site", pytest.approx(30_000), pytest.approx(978))
    wait_until(lambda: not roadside.state.get_subscription_count(), "its end", roadside.report)
    wait_until(lambda: words(heard[-1], "slots") == ["why"], "its reason", roadside.report)

    wait_until(lambda: words(heard[-1], "states") == ["silent"], "silence", endpoint.spin_once)
    assert group(heard[-1], "vehicles")[0].color != body.color
    assert "cannot draw" not in roadside.process.output


@pytest.mark.long
def test_the_coordinator_outlives_a_drawing_that_hangs_or_crashes(roadside, endpoint):
    def painters():
        family = roadside.process.family().items()
        return [pid for pid, words in family if painter.__name__ in words]

    def await_more(messages, what):
        enough = len(messages) + 5
        wait_until(lambda: len(messages) > enough, what, roadside.report)

    await_more(roadside.grants, "the coordinator")
    assert not painters(), "nobody watches yet"
    heard = listen(endpoint, topics.MARKERS)
    await_more(heard, "pictures")
    (first,), coordinator = painters(), roadside.process.node("coordinator")
    assert os.getpriority(os.PRIO_PROCESS, first) > os.getpriority(os.PRIO_PROCESS, coordinator)

    os.kill(first, signal.SIGSTOP)
    await_more(roadside.grants, "answers while the drawing hangs")
    os.kill(first, signal.SIGKILL)
    await_more(heard, "pictures after the crash")
    assert "cannot draw" in roadside.process.output
    assert roadside.process.node("coordinator") == coordinator

    (second,) = painters()
    os.kill(coordinator, signal.SIGKILL)
    wait_until(lambda: second not in painters(), "the drawing to end with its coordinator")
    assert "Traceback" not in roadside.process.output


def test_the_roadside_hangs_the_junction_and_its_vehicles_under_the_map_frame(request, endpoint):
    pytest.importorskip("tf2_msgs", reason="needs tf2_msgs, which the ROS 2 wheels lack")
    roadside, frames = request.getfixturevalue("roadside"), {}

    def keep(message):
        for each in message.transforms:
            at = each.transform.translation
            frames[each.header.frame_id, each.child_frame_id] = round(at.x), round(at.y)

    for name, delivery in (("/tf", "RELIABLE"), ("/tf_static", "KEPT")):
        endpoint.subscribe(
            topics.Topic(name, "tf2_msgs/TFMessage", topics.Delivery[delivery]), keep
        )
    wait_until(lambda: frames, "the map's frame", roadside.report)
    listen(endpoint, topics.MARKERS)
    expected = {("site", "junction"): (30_000, 1004), ("site", "junction/car1"): (30_000, 978)}
    wait_until(lambda: frames == expected, expected, roadside.report)
