"""The roadside computer, on wall-clock time."""

from launch import LaunchDescription

from vehicle_coordination.ros.launching import describe
from vehicle_coordination.ros.processes import ROADSIDE


def generate_launch_description() -> LaunchDescription:
    return describe(ROADSIDE)
