"""The roadside computer, on wall-clock time."""

from launch import LaunchDescription

from vehicle_coordination.ros.launching.deployment import ROADSIDE
from vehicle_coordination.ros.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(ROADSIDE)
