"""The junction and its vehicles in TF, where `tf2_msgs` is installed.

The map's frame is only ever a parent, and all children are named after the namespace and the
junction, so no other publisher's tree is touched.
"""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import Quaternion, TransformStamped, Vector3

from vehicle_coordination.protocol.conversion import message_type, to_stamp
from vehicle_coordination.ros.launching.viewer import JUNCTION_FRAME
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.rotations import quaternion_of
from vehicle_coordination.ros.topics import Delivery, Topic, ros_name
from vehicle_coordination.ros.view.scene import Point, Pose

_MOVING = Topic("/tf", "tf2_msgs/TFMessage", Delivery.RELIABLE)
_STATIC = Topic("/tf_static", "tf2_msgs/TFMessage", Delivery.KEPT)


class Frames:
    def __init__(self, endpoint: Endpoint, map_frame: str) -> None:
        self._parent = map_frame
        self._junction = f"{endpoint.node.get_namespace()}/{JUNCTION_FRAME}".lstrip("/")
        self._moving = self._static = None
        if find_spec("tf2_msgs"):
            self._moving, self._static = endpoint.publisher(_MOVING), endpoint.publisher(_STATIC)

    @property
    def are_heard(self) -> bool:
        return bool(self._moving and self._moving.get_subscription_count())

    def place_junction(self, middle: Point) -> None:
        if self._static:
            self._publish(self._static, [self._transform(self._junction, (*middle, 0.0), 0.0)])

    def place_vehicles(self, poses: Mapping[str, Pose], stamp: float) -> None:
        if self.are_heard:
            transforms = [
                self._transform(f"{self._junction}/{ros_name(vehicle)}", pose, stamp)
                for vehicle, pose in poses.items()
            ]
            self._publish(self._moving, transforms)

    def _transform(self, child: str, pose: Pose, stamp: float) -> Any:
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.header.stamp = self._parent, to_stamp(stamp)
        message.transform.translation = Vector3(x=pose[0], y=pose[1])
        message.transform.rotation = Quaternion(**quaternion_of(pose[2]))
        return message

    def _publish(self, publisher: Any, transforms: list[Any]) -> None:
        if transforms:
            publisher.publish(message_type(_MOVING.type)(transforms=transforms))
