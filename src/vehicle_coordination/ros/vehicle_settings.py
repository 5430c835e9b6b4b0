"""The parameters of the nodes on a vehicle."""

from vehicle_coordination.ros.settings import SITE, Setting

VEHICLE = (
    SITE,
    Setting("vehicle", "", "The file with this vehicle's own settings.", required=True),
    Setting("input", "odometry", "odometry, or navsat for NavSatFix with a speed topic."),
    Setting("antenna_offset", 0.0, "Metres from the reported point forward to the front bumper."),
    Setting("route_tolerance", 2.0, "Metres beside the route beyond which a position is refused."),
    Setting("road", (), "Without routes: 'x, y, heading' of position 0; degrees left of east."),
    Setting("enabled", False, "Whether to drive without waiting for a message on `enable`."),
)
