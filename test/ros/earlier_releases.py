"""The vehicle nodes of releases 1 and 2, from the git history, beside today's.

It compiles their solvers, so it runs only when named: scripts/test test/ros/earlier_releases.py
"""

import math
import os
import re
import subprocess
import sys

import pytest
from coordination.msg import Leader, Leaders
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Bool

from ros import drivers
from ros.harness import ROOT, RUN, wait_until
from ros.track import EXAMPLES, HEADINGS, Vehicle, coordinator_arguments
from vehicle_coordination.protocol.conversion import to_stamp
from vehicle_coordination.ros import topics

RELEASES = {"car1": ("43969f2", "nodes.vehicle"), "car2": ("30c2a9e", "nodes.vehicle.main")}
SITE = "horizon: 200\norigin: [57.78, 12.77]\n"
ROUTES = """routes:
- {id: car1, stop_line: 92, points: [[-100, 0], [40, 0]]}
- {id: car2, stop_line: 92, points: [[0, -100], [0, 40]]}
- {id: car3, stop_line: 92, points: [[93.969, 34.202], [-37.588, -13.681]]}
"""
START = -40.0


class OldCar:
    """It obeys `command`, since release 1 has no guard."""

    def __init__(self, processes, endpoint, name, site):
        commit, module = RELEASES[name]
        source = ROOT / ".workspace" / "releases" / commit
        if not source.exists():
            source.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        text = (EXAMPLES / "car1.yaml").read_text().replace("car1", name)
        settings = {"site": site, "vehicle": processes.folder / f"{name}.yaml", "input": "navsat"}
        if "routes:" in site.read_text():
            text = re.sub("zone:.*", f"route: {name}", text)
        else:
            settings["road"] = f"'0, 0, {HEADINGS[name]}'"
        settings["vehicle"].write_text(text)
        self.computer = processes.start(
            name,
            "env",
            f"PYTHONPATH={source / 'src'}{os.pathsep}{os.environ['PYTHONPATH']}",
            *(sys.executable, "-c", f"from vehicle_coordination.ros.{module} import main; main()"),
            *("--ros-args", "-r", f"__node:=vehicle_{name}"),
            *(word for key, value in settings.items() for word in ("-p", f"{key}:={value}")),
        )
        self.endpoint, self.heading, self.is_enabled = endpoint, HEADINGS[name], False
        self.track, self.speed, self.demand = [(endpoint.now(), START)], 0.0, 0.0
        speed = topics.SPEED._replace(type="geometry_msgs/TwistStamped")
        leader = topics.LEADERS._replace(name="leader", type="coordination/Leader")
        ahead = leader if name == "car1" else topics.LEADERS
        self.free_road = Leader(gap=math.inf) if name == "car1" else Leaders()
        inputs = speed, topics.FIX, ahead, topics.ENABLE
        self.publishers = [endpoint.publisher(each.of(name)) for each in inputs]
        endpoint.subscribe(topics.COMMAND.of(name), self.obey)
        endpoint.every(0.1, self.sense)

    def move(self):
        now, (then, position) = self.endpoint.now(), self.track[-1]
        speed = max(self.speed + self.demand * (now - then), 0.0)
        self.track.append((now, position + (self.speed + speed) / 2 * (now - then)))
        self.speed = speed

    def obey(self, command):
        self.move()
        self.demand = command.acceleration if command.enable else -3.0

    def sense(self):
        self.move()
        (time, position), speed = self.track[-1], TwistStamped()
        speed.twist.linear.x = self.speed
        readings = speed, drivers.fix(position, self.heading, 4e-4), self.free_road
        for each in readings:
            each.header.stamp = to_stamp(time)
        for publisher, message in zip(
            self.publishers, (*readings, Bool(data=self.is_enabled)), strict=True
        ):
            publisher.publish(message)


@pytest.mark.parametrize("kind", ["shared zone", "routes"])
def test_they_cross_in_turn_with_one_of_today(kind, processes, endpoint, tmp_path):
    (site := tmp_path / "site.yaml").write_text(SITE + ROUTES * (kind == "routes"))
    arguments = coordinator_arguments(tmp_path, site=site)
    roadside = processes.start("roadside", *RUN, "coordinator", *arguments)
    old = [OldCar(processes, endpoint, name, site) for name in RELEASES]
    new = Vehicle(processes, "car3", START, site=site)

    def await_all(words):
        def said():
            assert all(car.computer.poll() is None for car in old)
            return all(words in car.computer.output for car in (*old, new))

        wait_until(said, words, endpoint.spin_once)

    await_all("hears the coordinator")
    new.enable()
    for car in old:
        car.is_enabled = True
    await_all("cleared")
    tracks = [*(car.track for car in old), zip(*new.truth()[:2], strict=True)]
    stays = [[time for time, position in track if 0.0 < position < 4.0] for track in tracks]
    first, second, third = sorted(stays)
    assert first[-1] < second[0] < second[-1] < third[0]
    assert set(re.findall(r"cannot check the site of (\w+)", roadside.output)) == set(RELEASES)
