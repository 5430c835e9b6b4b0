"""A simulated scenario: simulator, coordinator, vehicles and recorder."""

from launch import LaunchDescription

from vehicle_coordination.ros.launching.description import describe
from vehicle_coordination.ros.launching.simulation import INTERSECTION


def generate_launch_description() -> LaunchDescription:
    return describe(INTERSECTION)
