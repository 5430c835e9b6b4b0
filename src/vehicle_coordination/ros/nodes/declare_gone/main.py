"""Tells the running coordinator that a silent vehicle has gone."""

import time
from collections.abc import Callable

from coordination.srv import DeclareGone

from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint, NodeError, run_node
from vehicle_coordination.scenario.model import ScenarioError

_TIMEOUT = 20.0


def main() -> int:
    return run_node("operator", _work)


def _work(endpoint: Endpoint) -> int:
    vehicle = endpoint.settings([settings.GONE])["vehicle"]
    client = endpoint.node.create_client(DeclareGone, topics.DECLARE_GONE)
    deadline = time.monotonic() + _TIMEOUT

    def await_(condition: Callable[[], bool]) -> None:
        while not condition():
            if time.monotonic() > deadline:
                raise NodeError(
                    f"no answer from the coordinator in {_TIMEOUT:.0f} s; "
                    "see that it runs, in this ROS_DOMAIN_ID"
                )
            endpoint.spin_once()

    await_(client.service_is_ready)
    reply = client.call_async(DeclareGone.Request(vehicle=vehicle))
    await_(reply.done)
    if not reply.result().success:
        raise ScenarioError(f"vehicle: {reply.result().message}")
    print(reply.result().message)
    return 0
