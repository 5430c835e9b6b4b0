"""A junction as its vehicles report it to the coordinator."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import shapely

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.link import HEARTBEAT, silence
from vehicle_coordination.protocol.messages import Phase, Status, TrackedObject
from vehicle_coordination.protocol.telemetry import VehicleState
from vehicle_coordination.road import layout
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.ros.view.picture import Picture
from vehicle_coordination.ros.view.scene import Car, Conflict, Place, Scene, SeenPerson, State
from vehicle_coordination.ros.view.shapes import Block, outline
from vehicle_coordination.ros.view.style import WHITE
from vehicle_coordination.scenario.model import (
    LARGEST_WALKER,
    Body,
    Interval,
    Site,
    UserKind,
    Vehicle,
)

_CARRIED_ON = 2.5 * HEARTBEAT
"""Seconds for which a vehicle is drawn moving on from its last report."""
_CONFLICT_KEPT = 60.0
_NARROWEST_CAR = 1.2
"""Metres. The sensor gives no classes, so the picture goes by size."""
_SAME_BODY = 0.6
"""Metres around a reported body, besides the way that it goes in `_SENSOR_LAG` seconds."""
_SENSOR_LAG = 0.3


class Report(NamedTuple):
    id: str
    status: Status | None
    """None for one that is on record from before a restart, and has not been heard since."""
    heard: float
    slot: Interval | None
    """What the ledger has booked for it."""
    blocks: bool = False
    passage: tuple[Floats, Floats] | None = None


def people_among(objects: Sequence[TrackedObject], cars: Sequence[Car]) -> Iterator[SeenPerson]:
    """Whom the roadside sensor shows, besides the vehicles that report where they are."""
    bodies = [
        outline(Block("", WHITE, *p.pose, p.body.length + 2 * _SENSOR_LAG * speed, p.body.width))
        for car in cars
        if (p := car.place) and (speed := car.speed) is not None
    ]
    for each in objects:
        kind = UserKind.CYCLIST if each.length >= LARGEST_WALKER else UserKind.PEDESTRIAN
        kind = UserKind.DRIVER if each.width >= _NARROWEST_CAR else kind
        centre = shapely.Point(each.x, each.y)
        if kind is not UserKind.DRIVER or not any(b.dwithin(centre, _SAME_BODY) for b in bodies):
            yield SeenPerson(
                "", kind, (each.x, each.y, each.heading), Body(each.length, each.width)
            )


class ReportedJunction:
    """Times are shown as seconds since `time_zero`."""

    def __init__(self, site: Site, time_zero: float) -> None:
        self._zero, self._silence = time_zero, silence(site.sampling_time)
        self._junction = junction_of(site) if site.routes else None
        self._lanes = dict[str, layout.Lane]()
        self._surveys: dict[str, VehicleState] = {}
        self._conflicts: dict[tuple[str, str], Conflict] = {}
        self.picture = Picture(layout.scenery(site, ()), layout.site_middle(site))

    def count_from(self, zero: float) -> None:
        """As at the start of a run."""
        if zero != self._zero:
            self._zero, self._conflicts = zero, {}

    def lay_roads(self, surveys: Mapping[str, VehicleState]) -> None:
        """Without routes only a vehicle knows its road, and one state of each tells where it is."""
        if surveys == self._surveys:
            return
        self._surveys = dict(surveys)
        for name, state in surveys.items():
            vehicle = Vehicle(name, zone=state.zone, body=Body(state.length, state.width))
            pose = state.x, state.y, state.heading
            self._lanes[name] = layout.straight_lane(vehicle, state.position, pose)
        middle = layout.middle(
            (lane.path, sum(lane.grounds[0]) / 2) for lane in self._lanes.values()
        )
        self.picture = Picture(layout.scenery_of(self._lanes), middle)

    def scene(self, reports: Sequence[Report], now: float, title: str, notice: str) -> Scene:
        cars, time = tuple(self._car(report, now) for report in reports), now - self._zero
        self._conflicts = {
            pair: conflict
            for pair, conflict in self._conflicts.items()
            if 0.0 <= time - conflict.time < _CONFLICT_KEPT
        }
        for conflict in self._clashes(cars, time):
            self._conflicts.setdefault((conflict.first, conflict.second), conflict)
        return Scene(title, time, cars, tuple(self._conflicts.values()), notice)

    def _car(self, report: Report, now: float) -> Car:
        name, status, age = report.id, report.status, max(now - report.heard, 0.0)
        slot = report.slot and (report.slot[0] - self._zero, report.slot[1] - self._zero)
        if status is None:
            state = State.BLOCKING if report.blocks else State.SILENT
            return Car(name, state, slot=slot, note="not heard since the restart")
        if age > self._silence:
            state = State.BLOCKING if report.blocks else State.SILENT
            place, note = self._place(name, status, 0.0), f"not heard for {age:.0f} s"
            return Car(name, state, place, None, slot, note)
        # One that is through stops reporting, and would otherwise freeze at the zone's end.
        seconds = age if status.phase is Phase.CLEARED else min(age, _CARRIED_ON)
        state = State.BLOCKING if report.blocks else State(status.phase)
        place = self._place(name, status, seconds)
        passage = report.passage and (report.passage[0] - self._zero, report.passage[1])
        return Car(name, state, place, status.speed, slot, status.reason, passage)

    def _place(self, name: str, status: Status, seconds: float) -> Place | None:
        position = status.position + status.speed * seconds
        if self._junction:
            body = Body(status.length, status.width)
            zones = self._junction.zones(status.route, body)
            return Place(self._junction.path(status.route), zones, body, position)
        if survey := self._surveys.get(name):
            body = Body(survey.length, survey.width)
            return Place(self._lanes[name].path, (survey.zone,), body, position)
        return None

    def _clashes(self, cars: Sequence[Car], time: float) -> Iterator[Conflict]:
        """By the referee's rules, but on what the vehicles believe."""
        known = {car.id: car.place for car in cars if car.place and car.speed is not None}
        if self._junction is None:
            inside = sorted(name for name, place in known.items() if place.is_in_zone)
            for first, second in combinations(inside, 2):
                yield Conflict(time, first, second, self.picture.middle)
            return
        bodies = {
            name: outline(Block("", WHITE, *place.pose, place.body.length, place.body.width))
            for name, place in sorted(known.items())
        }
        for (first, one), (second, other) in combinations(bodies.items(), 2):
            if one.intersects(other):
                point = shapely.intersection(one, other).centroid
                yield Conflict(time, first, second, (point.x, point.y))
