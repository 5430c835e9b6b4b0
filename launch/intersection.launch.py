"""A simulated scenario: simulator, coordinator, vehicles and recorder."""

from launch import LaunchDescription

from vehicle_coordination.ros.launching import describe
from vehicle_coordination.ros.processes import INTERSECTION


def generate_launch_description() -> LaunchDescription:
    return describe(INTERSECTION)
