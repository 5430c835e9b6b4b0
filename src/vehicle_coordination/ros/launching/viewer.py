"""rviz2, for a simulation and for the roadside alike."""

from pathlib import Path

from vehicle_coordination.ros.launching.process import Process, Values
from vehicle_coordination.ros.settings import Setting
from vehicle_coordination.scenario.model import ScenarioError

VIEWER = "rviz"
JUNCTION_FRAME = "junction"
"""Under the namespace: the middle of the junction, on which the camera is fixed."""

KEEP_OPEN = Setting(
    "keep_open", False, "Whether the last picture stays until rviz is closed or Ctrl-C."
)


def viewer(values: Values, namespace: str = "/") -> list[Process]:
    """Closing it ends nothing else."""
    if not values["rviz"]:
        return []
    from ament_index_python import get_package_share_directory, get_packages_with_prefixes

    if "rviz2" not in get_packages_with_prefixes():
        raise ScenarioError(
            "rviz: rviz2 is not installed. Source a ROS 2 that has it, or leave rviz:= out and "
            "watch the replay in the report"
        )
    view = Path(get_package_share_directory("coordination"), "config", "intersection.rviz")
    return [
        Process(
            "rviz2",
            VIEWER,
            namespace=namespace,
            package="rviz2",
            arguments=("-d", str(view), "-f", "{frame_prefix}" + JUNCTION_FRAME),
            vital=False,
            results=(0,),
        )
    ]
