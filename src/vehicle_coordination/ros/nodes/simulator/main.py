"""The simulated world as a node: it sets the pace, and at the end writes the results."""

import sys
import time
from contextlib import closing
from pathlib import Path

from vehicle_coordination.report.directory import results_directory
from vehicle_coordination.report.outcome import exit_status
from vehicle_coordination.report.results import write_results
from vehicle_coordination.report.terminal import result_table
from vehicle_coordination.ros import settings
from vehicle_coordination.ros.launching.simulation import RECORDING
from vehicle_coordination.ros.launching.viewer import KEEP_OPEN
from vehicle_coordination.ros.lockstep.runner import LockstepRunner
from vehicle_coordination.ros.nodes.endpoint import Endpoint, run_node
from vehicle_coordination.ros.nodes.simulator.display import Display
from vehicle_coordination.ros.nodes.simulator.outputs import SimulatorOutputs
from vehicle_coordination.ros.nodes.simulator.scenes import WatchedWorld
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.simulator.run import Run
from vehicle_coordination.simulator.world import World


def main() -> int:
    return run_node("simulator", _work)


def _work(endpoint: Endpoint) -> int:
    watching = settings.SPEED, settings.RVIZ, KEEP_OPEN, settings.MAP_FRAME
    values = endpoint.settings([settings.SIMULATION, *settings.SCENARIO, settings.OUT, *watching])
    world = WatchedWorld(load_scenario(values["scenario"], values["set"]), values["seed"])
    for note in world.scenario.notes:
        endpoint.log.info(note)
    directory = results_directory(values["out"], world.scenario.name)
    display = Display(endpoint, world, values)
    run = _simulate(endpoint, world, values["simulation"], display)
    page = endpoint.meanwhile(lambda: write_results(run, directory))
    print(f"{result_table(run)}\n")
    print(f"Recording: {Path(directory, RECORDING).absolute()}")
    print(f"Report: {page.absolute()}", flush=True)
    display.linger()
    return exit_status(run)


def _simulate(endpoint: Endpoint, world: World, simulation: int, display: Display) -> Run:
    runner, outputs = LockstepRunner(endpoint, simulation, world), SimulatorOutputs(endpoint, world)
    runner.await_nodes()
    outputs.await_recorder()
    with closing(_Progress()) as progress:
        while not world.finished:
            display.before_step()
            outputs.show()
            runner.step()
            progress.show(world)
            display.after_step()
    run = endpoint.meanwhile(lambda: world.run(runner.plans, runner.events))
    display.show_result(run)
    outputs.show({track.id: track.reason for track in run.tracks})
    published = set(runner.events)
    endpoint.meanwhile(lambda: outputs.close(e for e in run.events if e not in published))
    return run


class _Progress:
    """On a terminal one line that is rewritten. `ros2 launch` passes on only whole lines."""

    def __init__(self) -> None:
        self._interval, self._ending = (0.2, "\x1b[K\r") if sys.stderr.isatty() else (5.0, "\n")
        self._shown = time.monotonic()

    def show(self, world: World) -> None:
        if time.monotonic() - self._shown >= self._interval:
            self._shown, total = time.monotonic(), world.expected
            text = f"simulated time {world.now:.1f} s, {world.departed} of {total} through"
            print(text, end=self._ending, file=sys.stderr, flush=True)

    def close(self) -> None:
        print(end=self._ending.strip("\n"), file=sys.stderr, flush=True)
