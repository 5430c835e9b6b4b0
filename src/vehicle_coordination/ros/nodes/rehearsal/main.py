"""Plays the cars, the people and the operator of a test day, and then writes the day's report."""

import math
import time
from collections.abc import Callable
from pathlib import Path

from vehicle_coordination.protocol.messages import Stage
from vehicle_coordination.recording.day import read_day
from vehicle_coordination.report.day import day_status, day_table, write_day
from vehicle_coordination.report.outcome import ExitStatus
from vehicle_coordination.report.terminal import printable
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, Stopped, run_node
from vehicle_coordination.ros.nodes.operator.client import Operator
from vehicle_coordination.ros.nodes.rehearsal.track import Track
from vehicle_coordination.ros.rehearsal_plan import PLAN, Rehearsal, plan_rehearsal
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.simulator.world import World

_START_UP = 180.0
"""Seconds for the nodes to come up, which may have to compile their solvers first."""
_PREPARATION = 30.0
"""Seconds after which a run of virtual cars that has not started is aborted."""
_VIEWER_PATIENCE = 30.0
_SETTLING = 0.5
"""Seconds for readings from before a car was put back to arrive."""
_DISCOVERY = 1.5
_SAVING = 2.0
"""Seconds within which every recorder has saved what it has heard."""


def main() -> int:
    return run_node("rehearsal", _work)


def _work(endpoint: Endpoint) -> int:
    values = endpoint.settings([*PLAN, settings.MAP_FRAME])
    plan = plan_rehearsal(values)
    for run in {each[:2]: each for each in plan.runs}.values():
        if run.with_people:  # A simulation checks that everybody can stop from the start.
            World(run.with_people, values["seed"])
    track = Track(endpoint, plan, values["map_frame"], values["seed"])
    operator = Operator(endpoint, _START_UP)
    _wait(endpoint, _DISCOVERY)
    track.check_alone()
    track.put_back(plan.runs[0], values["seed"])
    _await_nodes(endpoint, plan, values["rviz"])
    if people := track.people:
        _wait(endpoint, _START_UP, lambda: people.see_signals)
    try:
        numbers = _drive(endpoint, plan, track, operator, values["seed"])
    except Stopped:
        endpoint.log.info(
            f"ends early; `coordination report {values['out']}` reports what was driven"
        )
        raise
    _wait(endpoint, _SAVING)
    try:
        day = endpoint.meanwhile(lambda: read_day(Path(values["out"])))
    except ScenarioError:
        if len(numbers) == len(plan.runs):
            raise
        return ExitStatus.NOT_THROUGH
    page = endpoint.meanwhile(lambda: write_day(day, values["out"]))
    print(f"{day_table(day)}\n\nReport: {page.absolute()}", flush=True)
    status = day_status([each for each in day.runs if each.number in numbers])
    return max(
        status, ExitStatus.DONE if len(numbers) == len(plan.runs) else ExitStatus.NOT_THROUGH
    )


def _drive(
    endpoint: Endpoint, plan: Rehearsal, track: Track, operator: Operator, seed: int
) -> list[int]:
    """The numbers of the runs that started. One that does not ends the day."""
    numbers: list[int] = []
    noted: set[str] = set()
    has_real_cars = len(plan.virtual) < len(plan.vehicles)
    for k, run in enumerate(plan.runs):
        if k:
            _wait(endpoint, math.inf, lambda: track.is_at_rest)
            track.put_back(run, seed + k)
            _wait(endpoint, _SETTLING)
        number, notes = operator.start_run(run.source, run.changes)
        for note in notes:
            if note not in noted:
                endpoint.log.info(printable(note))
        noted.update(notes)

        def say(line: str, k: int = k) -> None:
            endpoint.log.info(printable(f"run {k + 1} of {len(plan.runs)}: {line}"))

        state = operator.follow(number, say, math.inf if has_real_cars else _PREPARATION)
        if state.stage is Stage.ABORTED and not state.zero:
            break
        numbers.append(number)
        _wait(endpoint, math.inf, lambda: not track.people or track.people.have_finished)
    return numbers


def _await_nodes(endpoint: Endpoint, plan: Rehearsal, rviz: bool) -> None:
    node = endpoint.node
    # A vehicle's node makes its outputs once its solver is loaded.
    states = [topics.STATE.of(name).name for name in plan.virtual]
    _wait(endpoint, _START_UP, lambda: all(map(node.count_publishers, states)))
    _wait(endpoint, _START_UP, lambda: bool(node.count_subscribers(topics.TRUTH.name)))
    if rviz:
        _wait(endpoint, _VIEWER_PATIENCE, lambda: bool(node.count_subscribers(topics.MARKERS.name)))


def _wait(endpoint: Endpoint, seconds: float, condition: Callable[[], bool] = bool) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end and not condition():
        endpoint.spin_once()
