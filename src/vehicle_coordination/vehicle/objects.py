"""Turns the forward sensor's objects into leaders and cross traffic. Program and guard share it.

An object has no route, so it is matched to the site's routes by its pose. In a lane that it shares
with this vehicle it is a leader, and may brake at any moment. Where it crosses, it is a leader only
while it stands, and otherwise in the way until it has cleared.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from vehicle_coordination.numerics.kinematics import STANDING, State
from vehicle_coordination.protocol.messages import LeaderReading
from vehicle_coordination.road.clearance import SAME_WAY
from vehicle_coordination.road.corridor import Piece, corridor_of
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.matching import LANE_KEEPING, Match, matcher_of
from vehicle_coordination.scenario.model import SENSOR_HEADING_ERROR, SENSOR_SIZE_ERROR
from vehicle_coordination.vehicle.cross_traffic import crossings, tracked_motion
from vehicle_coordination.vehicle.crosswalks import crosswalks_on, occupied
from vehicle_coordination.vehicle.following import Crossing
from vehicle_coordination.vehicle.scan import Box, Scan, Way
from vehicle_coordination.vehicle.setup import VehicleSetup

_SWING = math.sin(math.radians(SENSOR_HEADING_ERROR))
_PARALLEL = math.cos(math.radians(2.0 * SENSOR_HEADING_ERROR))
_SAMPLES = 4
"""For each length of a merging object, at which its contact is worked out."""
_NOTICE = 1.5
"""Stopping distances, within which moving cross traffic is predicted. Beyond one it cannot bind."""


class _Ways(NamedTuple):
    """Those that an object may be driving."""

    shared: list[Way]
    crossing: list[Way]


class ObjectFilter:
    def __init__(self, setup: VehicleSetup) -> None:
        assert setup.route is not None and setup.vehicle.route is not None
        self._setup, self._safety = setup, setup.site.safety
        self._route, self._path = setup.vehicle.route, setup.route
        self._junction = junction = junction_of(setup.site)
        self._matcher = matcher_of(junction)
        # All of it now, so that no control period has to wait for it.
        corridor_of(setup.route, setup.vehicle.body, self._safety.sensor_range)
        others = junction.paths.keys() - {self._route}
        self._places = {other: junction.contacts.places(other, self._route) for other in others}
        self._crosswalks = crosswalks_on(setup)

    def read(
        self, scan: Scan, earlier: Callable[[], Iterable[Scan]], speed: float
    ) -> tuple[LeaderReading, list[Crossing]]:
        """`earlier` gives the scans before it, newest first. `speed` is the vehicle's own."""
        safety, leaders, found = self._safety, [], []
        own_cos, own_sin = self._path.pose_at(scan.position + 0.5, 1.0)[2:]
        stopping = self._setup.following_brakes.reach(State(0.0, speed + 1.0), 0.0)
        along = safety.sensor_error + safety.position_bound + LANE_KEEPING
        for box in scan.boxes(2.0 * along + SENSOR_SIZE_ERROR):
            _, _, cos, sin = box.pose
            # An error in the own position moves every object along the own heading. That cancels
            # for the gap to one which heads the same way.
            skew, gap_error = (
                abs(cos * own_sin - sin * own_cos),
                1.0 - cos * own_cos - sin * own_sin,
            )
            across = safety.sensor_error + safety.position_bound * skew
            gap_error *= safety.position_bound
            near = scan.touch(box, along, across + LANE_KEEPING + 0.5 * box.length * _SWING)
            if near is None or (near[0] <= scan.position + 1e-6 and self._is_behind(box, scan)):
                continue
            leader = self._plain_leader(box, near[1])
            if leader is None:
                shared, crossing = self._ways(box, scan, near[1], along, across)
                if not self._setup.policy.enabled:
                    crossing = []  # The run is to show what happens without slots.
                if shared:
                    leader = min(self._leader(box, way, scan) for way in shared)
                elif crossing and box.speed <= safety.sensor_speed_error + STANDING:
                    leader = max(scan.contact(box, way(0.0)) for way in crossing), 0.0
                elif crossing and near[0] < scan.position + _NOTICE * stopping:
                    motion = tracked_motion(box, scan, earlier(), safety)
                    predictions = [crossings(box, way, scan, motion, safety) for way in crossing]
                    soonest = min(predictions, key=lambda each: each[-1].until)
                    found += [Crossing(place - gap_error, until) for place, until in soonest]
            if leader is not None and leader[0] < math.inf:
                gap = leader[0] - scan.position - gap_error
                leaders.append((gap, leader[1], 2.0 * box.half_length))
        for place in occupied(self._crosswalks, scan.position, scan.walkers, safety):
            leaders.append((place - scan.position, 0.0, 0.0))
        return LeaderReading(scan.stamp, *zip(*leaders, strict=True)), found

    def _is_behind(self, box: Box, scan: Scan) -> bool:
        x, y, cos, sin = self._path.pose_at(scan.position, 1.0)
        return (box.pose[0] - x) * cos + (box.pose[1] - y) * sin < 0.0

    def _plain_leader(self, box: Box, piece: Piece) -> tuple[float, float] | None:
        """The usual case, which needs no matching: in the middle of a straight piece of lane."""
        x, y, cos, sin = box.pose
        x, y = x - piece.x, y - piece.y
        speed = box.velocity_x * piece.cos + box.velocity_y * piece.sin
        half = piece.half_length + box.half_length
        # Positions need not be metres of the line, where a map states its lanes' lengths.
        stretch = piece.dx * piece.cos + piece.dy * piece.sin
        contact = piece.first + (x * piece.cos + y * piece.sin - half) / stretch
        stop = contact + 2.0 * half + self._safety.leader_braking_distance(speed)
        is_plain = (
            abs(y * piece.cos - x * piece.sin) < LANE_KEEPING
            and cos * piece.cos + sin * piece.sin > _PARALLEL
            and piece.first < contact
            and stop < piece.last
        )
        return (contact, speed) if is_plain else None

    def _ways(self, box: Box, scan: Scan, piece: Piece, along: float, across: float) -> _Ways:
        """`along` and `across` are how far it may be from where it seems to be."""
        x, y, cos, sin = box.pose
        is_aligned = cos * piece.cos + sin * piece.sin > SAME_WAY
        forwards = box.velocity_x * cos + box.velocity_y * sin
        drives = forwards > SAME_WAY * box.speed - 2.0 * self._safety.sensor_speed_error - STANDING
        matches = self._matcher.matches(box.pose, box.length, across, self._route) if drives else []
        if matches:
            ways = self._matched_ways(box, scan, matches, is_aligned)
            # A match must not move it out of the way by more than the errors could.
            if any(scan.contact(box, way(0.0)) < math.inf for way in ways.shared) or ways.crossing:
                return ways
            if scan.touch(box, -along, -across - 0.5 * box.length * _SWING) is None:
                return ways
        dx, dy = (
            (box.velocity_x / box.speed, box.velocity_y / box.speed) if box.speed else (cos, sin)
        )
        straight: list[Way] = [lambda metres: (x + metres * dx, y + metres * dy, cos, sin)]
        if is_aligned and drives:
            return _Ways(straight, [])
        return _Ways([], straight if scan.contact(box, box.pose) <= self._path.end else [])

    def _matched_ways(self, box: Box, scan: Scan, matches: list[Match], is_aligned: bool) -> _Ways:
        ways = _Ways([], [])
        for match in [each for each in matches if each.route == self._route][:1] or matches:
            way, is_shared = self._way(match, box), self._is_shared(match, box, scan)
            entered = (
                match.position - self._safety.sensor_error > self._junction.entries[match.route]
            )
            if is_shared or (is_shared is None and is_aligned):
                # One that is abreast cannot be in its way, so a lesser match that says so is wrong.
                if match is matches[0] or scan.contact(box, way(0.0)) > scan.position + 1e-6:
                    ways.shared.append(way)
            elif entered and scan.contact(box, way(0.0)) <= self._path.end:
                ways.crossing.append(way)
            elif match is matches[0] and not is_aligned:
                return _Ways([], [])
        # Just before a fork it may merge or cross. Slots cover either, and braking would lose one.
        return ways._replace(shared=[]) if ways.crossing and not is_aligned else ways

    def _way(self, match: Match, box: Box) -> Way:
        path = self._junction.path(match.route)
        return lambda metres: path.pose_at(match.position + metres, box.length)

    def _is_shared(self, match: Match, box: Box, scan: Scan) -> bool | None:
        """Whether vehicles follow each other at the place that it is nearest to, if any."""
        if match.route == self._route:
            return True
        longest = self._setup.site.largest_body.length
        places = [
            (max(first - match.position, match.position - box.length + longest - last), is_shared)
            for ((first, last), (_, own_last)), is_shared in self._places[match.route]
            if own_last > scan.position - longest
        ]
        return min(places)[1] if places else None

    def _leader(self, box: Box, way: Way, scan: Scan) -> tuple[float, float]:
        """Where the vehicle would touch it, or inf, and the speed at which that place moves on.

        It is taken as far back as it may be. So it has surely merged, and may not have turned off.
        """
        error = self._safety.sensor_error
        contact = _least_contact(box, way, scan, -error)
        if contact == math.inf:
            return contact, 0.0
        braking = self._safety.leader_braking_distance(box.speed)
        advance = min(_least_contact(box, way, scan, braking - error) - contact, braking)
        # The following rule allows for the error again.
        return contact + error, self._safety.leader_speed_for(advance)


def _least_contact(box: Box, way: Way, scan: Scan, metres: float) -> float:
    """From so far along its way on. As a vehicle merges, its rear comes nearer than its front."""
    least, step = scan.contact(box, way(metres)), box.length / _SAMPLES
    for k in range(1, _SAMPLES + 1) if least < math.inf else ():
        contact = scan.contact(box, way(metres + k * step))
        if contact > least + 0.5 * step:
            break
        least = min(least, contact)
    return least
