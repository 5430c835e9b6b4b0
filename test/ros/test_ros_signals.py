"""The deployed signal heads and the coordinator's link to them, over real DDS."""

import math
import os
import signal
from itertools import groupby

import pytest

from ros.harness import ROOT, RUN, require_ros, wait_until
from ros.track import coordinator_arguments

require_ros()

from std_msgs.msg import String

from ros.bench import Listener
from ros.test_ros_policy import allows
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.protocol.conversion import from_ros, to_ros
from vehicle_coordination.protocol.signals import Aspect, SignalRequest, SignalState
from vehicle_coordination.protocol.site_checksum import checksum_of
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.launching.launcher import command
from vehicle_coordination.ros.launching.process import Process
from vehicle_coordination.ros.nodes.coordinator.signals import SignalLink
from vehicle_coordination.ros.nodes.diagnostics import ERROR, OK
from vehicle_coordination.ros.roadside_files import load_roadside_site
from vehicle_coordination.ros.view import style
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.signals.heads import SignalHeads

FILE = ROOT / "test" / "ros" / "people.yaml"
SITE, POLICY = load_roadside_site(str(FILE))


class Watcher(Listener):
    def __init__(self, endpoint):
        super().__init__(endpoint, "")
        self.states = []
        endpoint.subscribe(topics.SIGNALS, lambda m: self.states.append(from_ros(SignalState, m)))

    def await_head(self, condition):
        def found():
            return [head for state in self.states[-1:] for head in state.heads if condition(head)]

        return wait_until(found, "a signal head", self.endpoint.spin_once)[0]

    def await_green_lane(self):
        return self.await_head(lambda h: h.aspect is Aspect.GREEN and h.group != "walk").group

    def assert_ends_through_amber(self, group):
        self.await_head(lambda head: head[:2] == (group, Aspect.RED))
        shown = [head for state in self.states for head in state.heads if head.group == group]
        *_, green, amber, _ = ([*own][-1] for _, own in groupby(shown, lambda head: head.aspect))
        assert (green.aspect, amber.aspect) == (Aspect.GREEN, Aspect.AMBER)
        assert amber.shown_for > 1.0
        ambers = [s for s in self.states if (group, Aspect.AMBER) in (h[:2] for h in s.heads)]
        assert any(state.fault == "they do not hear the coordinator" for state in ambers)

    def status_of(self, node, words):
        def says(report):
            return report.status[0].hardware_id == node and words in report.status[0].message

        return self.next(topics.DIAGNOSTICS, says).status[0]


def test_when_the_coordinator_is_killed_a_green_goes_to_red_through_amber(
    processes, endpoint, tmp_path
):
    """With no roadside sensor to be heard, the coordinator runs its fixed cycle."""
    arguments = coordinator_arguments(tmp_path, ["car"], FILE)
    roadside = processes.start("roadside", *RUN, "coordinator", *arguments)
    watcher, pictures = Watcher(endpoint), []
    endpoint.subscribe(topics.MARKERS, pictures.append)

    def shows_green():
        lamps = [m for array in pictures[-1:] for m in array.markers if m.ns == "signals"]
        green = pytest.approx(style.LAMP_COLOURS[Aspect.GREEN])
        return any((c.r, c.g, c.b) == green for marker in lamps for c in marker.colors)

    wait_until(shows_green, "a green in the picture", endpoint.spin_once)
    for node in ("coordinator", "signal_heads"):
        used = endpoint.node.get_publisher_names_and_types_by_node(node, "/")
        assert all(allows("/coordinator", "publish", name) for name, _ in used)

    group, heads = watcher.await_green_lane(), roadside.node("signal_heads")
    os.kill(roadside.node("coordinator"), signal.SIGKILL)
    assert watcher.status_of("signal_heads", "do not hear the coordinator").level == ERROR
    watcher.assert_ends_through_amber(group)
    assert watcher.status_of("signal_heads", "follow the coordinator").level == OK
    assert roadside.node("signal_heads") == heads


@pytest.mark.long
def test_the_heads_take_buttons_and_go_to_red_before_they_end(processes, endpoint):
    node = Process("signal_heads", "signal_heads", {"site": str(FILE)})
    heads, watcher = processes.start("heads", *command(node)), Watcher(endpoint)
    requests, button = map(endpoint.publisher, (topics.SIGNAL_REQUEST, topics.PUSH_BUTTON))

    def send():
        requests.publish(to_ros(SignalRequest(endpoint.now(), checksum_of(SITE), ("east",))))
        for group in ("walk", "wall"):
            button.publish(String(data=group))

    endpoint.every(0.1, send)
    assert watcher.await_head(lambda head: head.is_called).group == "walk"
    assert watcher.await_green_lane() == "east"
    heads.terminate()
    watcher.assert_ends_through_amber("east")
    assert heads.finish() == 0
    assert "push_button: 'wall' is no signal group; try east, north, walk" in heads.output


def test_a_crosswalk_before_its_stop_line_is_blamed_on_the_file(tmp_path):
    (file := tmp_path / "site.yaml").write_text(FILE.read_text().replace("[-7,", "[-14,"))
    with pytest.raises(ScenarioError, match=r"site\.yaml: crosswalks: 'walk' begins"):
        load_roadside_site(str(file))


def test_the_coordinator_says_why_it_does_not_hear_the_heads(endpoint):
    link = SignalLink(endpoint, SITE, Coordinator(CoordinatorSetup(SITE, POLICY, []), 1, None))
    assert link.fault(endpoint.now()) == "it does not hear them: /signals has no publisher"
    publisher, good = endpoint.publisher(topics.SIGNALS), SignalHeads(SITE, 0.0).tick(1.0)

    def verdict_on(state):
        fresh = SignalLink(endpoint, SITE, Coordinator(CoordinatorSetup(SITE, POLICY, []), 1, None))
        timer = endpoint.every(0.02, lambda: publisher.publish(to_ros(state)))
        wait_until(lambda: "hear them" not in fresh.fault(endpoint.now()), "it", endpoint.spin_once)
        timer.cancel()
        later = endpoint.now() + 2.0
        assert "sends nothing" in fresh.fault(later) and not fresh.heads(later)
        return fresh.fault(endpoint.now()), fresh.heads(endpoint.now())

    first, *others = good.heads
    for wrong in ([], [first._replace(aspect="blue")], [first._replace(shown_for=math.nan)]):
        fault, heads = verdict_on(good._replace(heads=(*wrong, *others)))
        assert "does not give the aspects of this site's signal groups" in fault and not heads
    assert verdict_on(good) == ("they do not hear the coordinator", good.heads)
