"""Finds drivers and cyclists who are still clearing the junction from a conflicting green.

Without a roadside sensor, a green starts after a clearance time, which a slow one may exceed.
"""

import math

from vehicle_coordination.numerics.kinematics import STANDING
from vehicle_coordination.road.matching import Match, matcher_of
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.road.streams import Meeting, Rule
from vehicle_coordination.scenario.model import LARGEST_WALKER, SENSOR_SIZE_ERROR
from vehicle_coordination.vehicle.scan import Box, Scan
from vehicle_coordination.vehicle.setup import VehicleSetup

_JUST_ENTERED = 2.0
"""Seconds past its line, at its present speed. One who is less far in is not left over from a
green. It may be a vehicle with a passage that turns off, though its pose does not show that yet.
"""


class ClearingTraffic:
    def __init__(self, setup: VehicleSetup) -> None:
        site, route = setup.site, setup.vehicle.route
        assert route is not None
        self._layout = layout = signal_layout(site)
        self._conflicts = layout.conflicts[layout.number_of[route]]
        streams = layout.streams
        self._matcher = matcher_of(streams.junction, tuple(each.id for each in site.cycle_routes))
        self._meetings: dict[str, Meeting] = {
            other: meeting
            for other, rule, _ in streams.foes(route)
            if rule is Rule.PROTECTED and (meeting := streams.meeting(route, None, other))
        }
        self._error = site.safety.sensor_error + site.safety.position_bound
        self._standing = site.safety.sensor_speed_error + STANDING

    def first_place(self, scan: Scan, beyond: float) -> float:
        """The first own position past `beyond` at which it could meet one of them, or inf.

        One who stands does not count, since it may be waiting for this vehicle.
        """
        if all(each.own[0] < beyond for each in self._meetings.values()):
            return math.inf
        places = [math.inf]
        for box in scan.boxes():
            if box.speed > self._standing and box.length >= LARGEST_WALKER:
                matches = self._matcher.matches(box.pose, box.length, self._error)
                if all(self._conflicts[self._layout.number_of[each.route]] for each in matches):
                    places += (self._place(each, box) for each in matches)
        return min(each for each in places if each >= beyond)

    def _place(self, match: Match, box: Box) -> float:
        meeting, error = self._meetings.get(match.route), self._error + SENSOR_SIZE_ERROR
        inside = match.position - error - self._layout.streams.by_id[match.route].stop
        is_left_over = inside > _JUST_ENTERED * box.speed
        if meeting and is_left_over and match.position - box.length - error < meeting.theirs[1]:
            return meeting.own[0]
        return math.inf
