"""The parameters of the nodes on a vehicle."""

from vehicle_coordination.ros.settings import MAP_FRAME, SITE, TRANSPORT, Setting

_SHARED = (
    SITE,
    Setting("vehicle", "", "The file with this vehicle's own settings.", required=True),
    Setting("input", "odometry", "odometry, or navsat for NavSatFix with a speed topic."),
    Setting("antenna_offset", 0.0, "Metres from the reported point forward to the front bumper."),
    Setting("route_tolerance", 2.0, "Metres beside the route beyond which a position is refused."),
    Setting("road", (), "Without routes: 'x, y, heading' of position 0; degrees left of east."),
    Setting(
        "position_accuracy", 0.0, "Metres (1 sigma), for positions that claim less or nothing."
    ),
    Setting("stamp_delay", 0.0, "Seconds from measuring position and speed to their stamps."),
    Setting(
        "radar_mount", (), "For RadarTracks: 'x, y, heading' of the radar, from the front bumper."
    ),
    Setting("radar_velocity", "", "For RadarTracks: absolute (over ground), or relative."),
    MAP_FRAME,
    Setting("output", "acceleration", "acceleration alone, or with autoware or dataspeed."),
    Setting("manual_steering", False, "With autoware: whether to do without its steering."),
)
VEHICLE = (
    *_SHARED,
    Setting("enabled", False, "Whether to drive without waiting for a message on `enable`."),
    Setting("wait_for_run", False, "Whether to move only in a run, also before the first."),
    *TRANSPORT,
)
GUARD = (
    *_SHARED,
    Setting(
        "slope_compensation", True, "With autoware: whether to add the pitch's pull, as it does."
    ),
)
