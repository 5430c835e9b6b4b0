"""`start_run`, `abort_run`, `admit` and `declare_gone`: one program under four names."""

import sys
from pathlib import Path

from vehicle_coordination.protocol.messages import Stage
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, Stopped, run_node
from vehicle_coordination.ros.nodes.operator.client import Operator

_ABORTED = 3


def main() -> int:
    return run_node("operator", _COMMANDS[Path(sys.argv[0]).name])


def _start_run(endpoint: Endpoint) -> int:
    """It stays until the run ends, so that Ctrl-C can abort it."""
    values, operator = endpoint.settings(settings.RUN), Operator(endpoint)
    try:
        run, notes = operator.start_run(values["scenario"], values["set"])
        for note in notes:
            print(f"note: {note}", flush=True)
        state = operator.follow(run, lambda line: print(line, flush=True))
    except Stopped:
        endpoint.carry_on()
        print(operator.abort_run())
        return _ABORTED
    return 0 if state.stage is Stage.DONE else _ABORTED


def _abort_run(endpoint: Endpoint) -> int:
    print(Operator(endpoint).abort_run())
    return 0


def _of_a_vehicle(endpoint: Endpoint, service: topics.Service, about: settings.Setting) -> int:
    vehicle = endpoint.settings([about])["vehicle"]
    print(Operator(endpoint).call(service, "vehicle: ", vehicle=vehicle).message)
    return 0


_COMMANDS = {
    "start_run": _start_run,
    "abort_run": _abort_run,
    "admit": lambda endpoint: _of_a_vehicle(endpoint, topics.ADMIT, settings.ADMITTED),
    "declare_gone": lambda endpoint: _of_a_vehicle(endpoint, topics.DECLARE_GONE, settings.GONE),
}
