"""A test track on wall-clock time, deployed from the example files as the manual describes."""

import re
import sys
from itertools import combinations
from pathlib import Path

import numpy as np

from ros.harness import ROOT, RUN, wait_until
from vehicle_coordination.radio.key_files import make_keys

EXAMPLES = ROOT / "config" / "deployment"
SITE = EXAMPLES / "site.yaml"
HEADINGS = {"car1": 0, "car2": 90, "car3": 200}
ZONE = (0.0, 12.0)
ANTENNA_OFFSET = 2.5
START = -40.0


def coordinator_arguments(folder, vehicles=HEADINGS, site=SITE):
    state = folder / "state.json"
    return [f"site:={site}", f"vehicles:={', '.join(vehicles)}", f"state_file:={state}"]


def udp_arguments(folder, vehicle, listen, send):
    """For this vehicle, or for the roadside if it is None."""
    make_keys(folder / "keys", {name: f"{name}.key" for name in HEADINGS})
    keys = folder / "keys" / f"{vehicle or 'roadside'}.key"
    return ["transport:=udp", f"udp_listen:={listen}", f"udp_send:={send}", f"keys:={keys}"]


class Vehicle:
    """A car and its computer. `place` is the command prefix that runs something on the car.

    A `site` with routes has a straight one with the car's name and heading. `plant` is the grade,
    the gain of the brakes and the dead time. `keys` are added to the vehicle's file.
    """

    def __init__(
        self,
        processes,
        name,
        start=START,
        place=(),
        launch=(*RUN, "vehicle"),
        site=SITE,
        plant=(0, 1, 0),
        keys="",
        arguments=(),
    ):
        on_route = "routes:" in site.read_text()
        self.name = name
        self._truth = processes.folder / f"{name}.truth"
        own = processes.folder / f"{name}.yaml"
        text = (EXAMPLES / "car1.yaml").read_text().replace("car1", name) + keys
        own.write_text(re.sub("zone:.*", f"route: {name}", text) if on_route else text)
        heading, car = HEADINGS[name], Path(__file__).with_name("car.py")
        physique = name, heading, start, ANTENNA_OFFSET, self._truth, *plant
        self._car = processes.start(f"{name}_body", *place, sys.executable, "-P", car, *physique)
        self.computer = processes.start(
            name,
            *place,
            *launch,
            f"site:={site}",
            f"vehicle:={own}",
            "input:=navsat",
            f"antenna_offset:={ANTENNA_OFFSET}",
            *([] if on_route else [f"road:=0, 0, {heading}"]),
            *arguments,
        )

    def await_link(self):
        self.computer.await_line("]: hears the coordinator")

    def enable(self):
        self.tell("go")

    def tell(self, line):
        self._car.stdin.write(f"{line}\n".encode())
        self._car.stdin.flush()

    def await_crossing(self):
        self.computer.await_line("]: cleared")

    def rests(self, seconds):
        """Whether it has set off, and then stood still for a while."""
        time, position, speed = self.truth()
        return position[-1] > position[0] + 5 and not speed[time > time[-1] - seconds].any()

    def await_rest(self, seconds=1.0):
        wait_until(lambda: self.rests(seconds), f"{self.name} to stop")

    def truth(self):
        """Times, positions and speeds."""
        lines = self._truth.read_text().split("\n")[:-1]
        return np.array([line.split() for line in lines], dtype=float).T


def assert_crossed_in_turn(vehicles):
    stays = []
    for vehicle in vehicles:
        time, position, _ = vehicle.truth()
        assert position[-1] > ZONE[1]
        inside = time[(position > ZONE[0]) & (position < ZONE[1])]
        stays.append((inside[0], inside[-1]))
    for earlier, later in combinations(sorted(stays), 2):
        assert earlier[1] < later[0]
