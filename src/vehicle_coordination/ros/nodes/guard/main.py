"""The guard, in a process of its own between a vehicle's node and its drive-by-wire."""

from vehicle_coordination.ros import vehicle_settings
from vehicle_coordination.ros.nodes.endpoint import Endpoint, Stopped, run_node
from vehicle_coordination.ros.nodes.guard.guard_loop import GuardLoop


def main() -> int:
    return run_node("guard", _work)


def _work(endpoint: Endpoint) -> int:
    loop = GuardLoop(endpoint, endpoint.settings(vehicle_settings.GUARD))
    try:
        return endpoint.spin()
    except Stopped:
        loop.come_to_rest()
        return 0
