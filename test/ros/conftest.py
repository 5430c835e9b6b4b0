"""Real ROS 2 processes, each test in a domain of its own that stays on this machine."""

from pathlib import Path

import pytest

from ros.harness import Processes, require_ros
from vehicle_coordination.ros.libraries import use_libraries

use_libraries()  # For `colcon test`, which runs on the system's Python.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One at a time, since each starts enough processes to fill two cores."""
    for item in items:
        if item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.xdist_group("ros"))


@pytest.fixture
def domain(monkeypatch, tmp_path):
    require_ros()
    from vehicle_coordination.ros.launching.launcher import free_domain
    from vehicle_coordination.ros.launching.process import LOCAL_ONLY

    with free_domain() as number:
        own = {"ROS_DOMAIN_ID": str(number), "ROS_LOG_DIR": str(tmp_path / "log")}
        for name, value in (LOCAL_ONLY | own).items():
            monkeypatch.setenv(name, value)
        yield number


@pytest.fixture
def processes(domain, tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end()


@pytest.fixture
def endpoint(domain):
    """A node in the test's own process."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from vehicle_coordination.ros.nodes.endpoint import Endpoint

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    own = Endpoint("test")
    yield own
    own.node.destroy_node()
    rclpy.shutdown()


@pytest.fixture
def other(endpoint):
    """Makes nodes outside the vehicle's participant, where a topic may have another type."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    context, made = rclpy.Context(), []
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    yield lambda name: made.append(rclpy.create_node(name, context=context)) or made[-1]
    for node in made:
        node.destroy_node()
    rclpy.shutdown(context=context)
