"""A vehicle's node is killed on wall-clock time. Only the guard that is shipped can brake."""

import os
import signal

from ros.harness import RUN, wait_until
from ros.track import Vehicle, coordinator_arguments
from vehicle_coordination.ros import topics

SITE = """
origin: [57.78, 12.77]
routes:
- {id: car1, stop_line: 96, points: [[-100, 0], [60, 0]]}
- {id: other, stop_line: 96, points: [[0, -100], [0, 60]]}
"""
LINE, BEYOND, LEADER = -4.0, 6.5, 20.0
"""The map's x of the stop line, of the front once the rear is across, and of a leader's rear."""


def test_killed_before_and_after_its_last_stopping_point(processes, endpoint, tmp_path):
    (site := tmp_path / "site.yaml").write_text(SITE)
    roadside = processes.start(
        "roadside", *RUN, "coordinator", *coordinator_arguments(tmp_path, ["car1"], site)
    )
    car = Vehicle(processes, "car1", start=-20.0, site=site)
    commands, states = [], []
    endpoint.subscribe(topics.GUARD_COMMAND.of("car1"), commands.append)
    endpoint.subscribe(topics.STATE.of("car1"), states.append)

    def await_(condition, what):
        wait_until(condition, what, endpoint.spin_once)

    def kill_and_await_rest():
        """The switch is silent, so the restarted node has nothing to add."""
        deaths = car.computer.output.count("until enable is sent again")
        os.kill(car.computer.node("vehicle_car1"), signal.SIGKILL)
        await_(lambda: car.computer.output.count("until enable is sent again") > deaths, "restart")
        await_(lambda: not car.truth()[2][-50:].any() or car.truth()[1][-1] > LEADER, "rest")
        return car.truth()[1][-1]

    def set_off():
        commands.clear()
        car.enable()
        await_(lambda: commands and commands[-1].command.acceleration > 0, "it to set off")
        car.tell("quiet")

    roadside.await_line("serves")
    car.await_link()
    guard = car.computer.node("guard_car1")
    set_off()
    await_(lambda: states and states[-1].slot and states[-1].speed > 1.5, "a slot and some speed")
    assert not commands[-1].speeds
    assert -20.0 < kill_and_await_rest() < LINE

    set_off()
    await_(lambda: commands[-1].speeds, "the last stopping point")
    assert car.truth()[1][-1] < BEYOND
    car.tell(f"leader {LEADER}")
    assert LEADER - 5.0 < kill_and_await_rest() < LEADER - 1.0
    _, position, speed = car.truth()
    assert speed[(position > LINE) & (position < BEYOND)].min() > 2.0
    assert car.computer.node("guard_car1") == guard
