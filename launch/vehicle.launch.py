"""One vehicle's computer, on wall-clock time."""

from launch import LaunchDescription

from vehicle_coordination.ros.launching.description import describe
from vehicle_coordination.ros.launching.vehicle import VEHICLE


def generate_launch_description() -> LaunchDescription:
    return describe(VEHICLE)
