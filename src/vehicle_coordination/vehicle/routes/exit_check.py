"""Whether the road ahead lets a vehicle keep its passage: the check before it commits.

A leader that is where the coordinator said it would be is expected to drive its own passage, behind
which this one was planned. Any other is an obstacle. It is expected to keep its speed, or if it
has fallen behind its passage, to stop. And any of them may stop at the next line beyond the zone.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.kinematics import STANDING, State
from vehicle_coordination.protocol.link import silence
from vehicle_coordination.protocol.messages import LeaderReading, RoadUser
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import Overlap, OverlapKind
from vehicle_coordination.scenario.model import TOLERATED_SHARE, Body
from vehicle_coordination.vehicle.following import Leader, road_ahead
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.routes.outlook import NO_ROOM, Obstacle, Outlook, Queued, Storage
from vehicle_coordination.vehicle.setup import VehicleSetup

_PLACE_TOLERANCE, _SPEED_TOLERANCE = 1.0, 0.6
"""Metres and m/s, beyond the bounds, by which a leader that keeps its passage may differ from the
report of it. The report is sampled only twice a second.
"""
_OVERSHOOT = 5.0
"""Metres beyond a line at which a vehicle may still stop for it: a margin, and sensing errors."""
_NEAR = 40.0
"""Metres before an obstacle. A vehicle that turns off later than this may queue behind it."""
QUEUE_HEADWAY = 1.0
"""Seconds that each vehicle between this one and an obstacle is taken to keep to its leader."""


class _Expected(NamedTuple):
    """Where the sensor should find a vehicle that keeps its passage."""

    nearest: float
    furthest: float
    least_stop: float
    merged: bool
    user: RoadUser
    overlap: Overlap


class ExitCheck:
    def __init__(self, setup: VehicleSetup, control: LongitudinalControl) -> None:
        self.traffic: tuple[RoadUser, ...] = ()
        self._setup = setup
        self._control = control
        self._safety = setup.site.safety
        self._junction = junction_of(setup.site)

    @property
    def _has_lines(self) -> bool:
        """Whether it, or anybody ahead of it, may have to stand beyond the zone."""
        return self._control.next_line < math.inf or any(
            len(self._junction.zones(user.route, Body(user.length, user.width))) > 1
            for user in self.traffic
        )

    def obstruction(
        self,
        rest: tuple[Floats, Floats, Floats],
        last_position: float,
        now: float,
        state: State,
        excused: float | None,
    ) -> str:
        """As `Controller.obstruction`. `rest` has the times, positions and speeds to come."""
        control, outlook = self._control, self.outlook(now, state)
        open_ended = last_position < self._setup.route_end
        storage = outlook.storage if excused is None else None
        if not (open_ended or outlook.obstacles or storage) or not len(rest[0]):
            return ""
        times, positions, speeds = rest
        reaches = positions + self._setup.stopping_distances(speeds, control.brakes.deceleration)
        if excused is not None:
            within = positions < control.zone[1]
            blocked = outlook.hinders(times[within], positions[within], reaches[within] - excused)
        elif open_ended:
            blocked = bool((reaches > outlook.nearest_stop).any())
        else:
            blocked = outlook.hinders(times, positions, reaches)
        if blocked:
            return outlook.reason
        return NO_ROOM if storage and storage.limit(times, positions, reaches) < math.inf else ""

    def lacks_room(self, now: float, state: State) -> bool:
        """For one that is in the zone without a slot, but has yet to pass the stop line."""
        storage = self.outlook(now, state).storage if state.position < 0.0 else None
        if storage is None or not storage.queue:
            return False
        return storage.line - sum(each.room for each in storage.queue) < storage.zone[1]

    def outlook(self, now: float, state: State) -> Outlook:
        """Those who can still stop before the zone are left to the following rule."""
        control, own_stop = self._control, self._setup.vehicle.next_stop
        entry, exit_, ahead = control.zone[0] - self._setup.margin, control.zone[1], control.ahead
        seen = [leader for leader in ahead.leaders if leader.stop > entry]
        reported = [each for each in self.reported(now, state) if each[1].stop > entry]
        own = (Obstacle(now, own_stop, 0.0, math.inf),) if own_stop < math.inf else ()
        counts_room = control.nears_line(state) and self._has_lines
        if not (seen or reported or counts_room):
            return Outlook(own, own_stop)
        expected = [each for user in self.traffic for each in self._expected(user, ahead.stamp)]
        storage = self._storage(expected, state) if counts_room else None
        matches = [self._matches(leader, expected, state) for leader in seen]
        unplanned = [
            (ahead.stamp, leader, "")
            for leader, found in zip(seen, matches, strict=True)
            if not found
        ]
        missing = [e for e in expected if e.merged and not any(e in found for found in matches)]
        slowed_before = max([each.least_stop for each in missing], default=-math.inf)
        # Those who keep their passages matter only as far as they stay on this vehicle's way.
        shared_to = [
            max((each.overlap.second_span[1] for each in found), default=math.inf)
            for found in matches
        ]
        merging = [each for each in expected if not each.merged]
        obstacles = []
        for time, leader, name in unplanned + reported:
            near = min(leader.rear, self._setup.route_end - self._setup.setback) - _NEAR
            between = [
                each.length
                for each, last in zip(seen, shared_to, strict=True)
                if each.rear < leader.rear - _PLACE_TOLERANCE and last > near
            ]
            between += [each.user.length for each in merging if each.overlap.second_span[1] > near]
            if leader.stop < slowed_before:
                leader = leader._replace(speed=0.0)
            obstacles.append(self._obstacle(time, leader, between, name))
        stops = [each.stop for each, last in zip(seen, shared_to, strict=True) if last > exit_]
        nearest = min([*stops, *(leader.stop for _, leader, _ in reported)], default=math.inf)
        nearest -= sum(
            self._room_for(each.user.length) for each in filter(self._shares_exit, merging)
        )
        if own and not obstacles:
            nearest = math.inf  # Its own stop holds up nobody ahead of it.
        among_people = (entry, exit_) if self._setup.site.signals else None
        return Outlook((*obstacles, *own), min(nearest, own_stop), storage, among_people)

    def _storage(self, expected: list[_Expected], state: State) -> Storage | None:
        control, stamp = self._control, self._control.ahead.stamp
        line = min([control.next_line, *map(self._next_line_of, expected)])
        if line == math.inf:
            return None
        # Our own vehicles stand further apart than drivers do.
        spare = control.margin if line < self._setup.route_end else 0.0
        queue = []
        for leader in sorted(control.ahead.leaders, reverse=True):
            found = self._matches(leader, expected, state)
            if leader.rear < line + _OVERSHOOT and (
                not found or any(map(self._shares_exit, found))
            ):
                room = self._room_for(leader.length)
                left = line + _OVERSHOOT - leader.stop - room
                seconds = left / max(leader.speed, STANDING)
                queue.append(Queued(stamp + seconds, room + spare))
        queue += [
            Queued(math.inf, self._room_for(each.user.length) + spare)
            for each in expected
            if not each.merged and each.overlap.second_span[0] < line and self._shares_exit(each)
        ]
        grace = math.sqrt(2.0 * TOLERATED_SHARE * control.margin / control.brakes.deceleration)
        return Storage((control.stop_line, control.zone[1]), line, tuple(queue), grace)

    def _shares_exit(self, expected: _Expected) -> bool:
        return expected.overlap.second_span[1] > self._control.zone[1]

    def _next_line_of(self, expected: _Expected) -> float:
        """Where another route has one of its own, from which a queue could reach back to ours."""
        user, overlap = expected.user, expected.overlap
        if not self._shares_exit(expected):
            return math.inf
        last, own_last = overlap.first_span[1], overlap.second_span[1]
        # Each leaves the shared lane with its rear, so their fronts are then a body further on.
        shift = own_last - last + user.length - self._setup.vehicle.body.length
        if overlap.to_the_end:
            shift = own_last - last
        zones = self._junction.zones(user.route, Body(user.length, user.width))
        lines = [entry - self._setup.setback for entry, _ in zones[1:]]
        if not overlap.to_the_end:
            lines.append(self._junction.path(user.route).next_line)
        beyond = self._control.zone[1]
        return min([line + shift for line in lines if line + shift > beyond], default=math.inf)

    def _room_for(self, length: float) -> float:
        """In a standing queue."""
        return (length or self._setup.site.largest_body.length) + self._safety.standing_gap

    def reports_of_leaders(self, state: State) -> list[tuple[Leader, RoadUser | None]]:
        """Each leader in sight, with the report of the passage that it keeps to, if any."""
        ahead = self._control.ahead
        expected = [each for user in self.traffic for each in self._expected(user, ahead.stamp)]
        matches = (self._matches(leader, expected, state) for leader in ahead.leaders)
        users = (next((each.user for each in found if each.merged), None) for found in matches)
        return list(zip(ahead.leaders, users, strict=True))

    def _obstacle(self, time: float, leader: Leader, between: list[float], name: str) -> Obstacle:
        assert self._setup.route is not None
        room = sum(self._room_for(length) + QUEUE_HEADWAY * leader.speed for length in between)
        left = self._setup.route.end - leader.rear
        gone_at = time + left / leader.speed if leader.speed > STANDING else math.inf
        return Obstacle(time, leader.stop - room, leader.speed, gone_at, name)

    def _matches(self, leader: Leader, expected: list[_Expected], state: State) -> list[_Expected]:
        """The expected vehicles that `leader` could be."""
        assert self._setup.route is not None
        _, _, cos, sin = self._setup.route.pose_at(state.position, 1.0)
        _, _, cos_there, sin_there = self._setup.route.pose_at(leader.rear, 1.0)
        # Around a bend, the own position error is in the gap, and is deducted from it once more.
        bend = 2.0 * (1.0 - cos * cos_there - sin * sin_there)
        tolerance = (1.0 + bend) * self._safety.position_bound + self._safety.sensor_error
        tolerance += _PLACE_TOLERANCE
        stop = leader.rear + self._braking_distance(leader.speed + self._safety.sensor_speed_error)
        return [
            each
            for each in expected
            if each.nearest - tolerance <= leader.rear <= each.furthest + tolerance
            and stop >= each.least_stop - tolerance
        ]

    def _expected(self, user: RoadUser, time: float) -> Iterator[_Expected]:
        samples = (time - user.start) / user.step
        if not user.planned or not -1.0 <= samples <= len(user.positions):
            return
        k = min(max(int(samples), 0), len(user.positions) - 1)
        since, speed = (samples - k) * user.step, user.speeds[k]
        change = user.speeds[min(k + 1, len(user.speeds) - 1)] - speed
        now_speed = speed + change * since / user.step
        position = user.positions[k] + since * 0.5 * (speed + now_speed)
        braking = self._braking_distance(now_speed - _SPEED_TOLERANCE)
        least, most = position - user.margin, position + user.margin
        for overlap in self._shared(user):
            if (nearest := overlap.limit_at(least)) < math.inf:
                stop = min(overlap.limit_at(least + braking), nearest + braking)
                merged = overlap.kind is OverlapKind.LANE or least >= overlap.first_span[0]
                # The limit is the nearest that it will yet come, and only its front may be in.
                is_merging = (
                    overlap.kind is OverlapKind.MERGE
                    and least < overlap.first_span[0] + 2.0 * user.length
                )
                furthest = overlap.limit_at(most + user.length * is_merging)
                yield _Expected(nearest, furthest, stop, merged, user, overlap)

    def reported(self, now: float, state: State) -> Iterator[tuple[float, Leader, str]]:
        """Those who say that they follow no passage, which reaches further than the sensor."""
        for user in self.traffic:
            if user.planned or now - user.start > silence(self._control.period):
                continue
            for overlap in self._shared(user):
                gap = overlap.limit_at(user.positions[0]) - state.position
                is_in = overlap.kind is OverlapKind.LANE or (
                    user.positions[0] >= overlap.first_span[0]
                )
                if is_in and 0.0 < gap < math.inf:
                    reading = LeaderReading(user.start, (gap,), user.speeds[:1], (user.length,))
                    (leader,) = road_ahead(reading, state.position, self._safety).leaders
                    yield user.start, leader, user.vehicle

    def _shared(self, user: RoadUser) -> list[Overlap]:
        own, body = self._setup.vehicle, Body(user.length, user.width)
        assert own.route is not None
        return self._junction.shared_lanes(user.route, body, own.route, own.body)

    def _braking_distance(self, speed: float) -> float:
        return self._safety.leader_braking_distance(max(speed, 0.0))
