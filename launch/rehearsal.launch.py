"""A test day at a desk: the deployed nodes on wall-clock time, with simulated cars."""

from launch import LaunchDescription

from vehicle_coordination.ros.launching.description import describe
from vehicle_coordination.ros.launching.rehearsal import REHEARSAL


def generate_launch_description() -> LaunchDescription:
    return describe(REHEARSAL)
