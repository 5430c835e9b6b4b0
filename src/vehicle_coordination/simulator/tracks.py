"""From what the road users did to the tracks of a run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.road.junction import junction_of, zone_of
from vehicle_coordination.road.path import Path
from vehicle_coordination.scenario.model import Interval, Person, Site, Vehicle
from vehicle_coordination.simulator.run import Track


def make_track(
    vehicle: Vehicle,
    site: Site,
    path: Path,
    time: Floats,
    position: Floats,
    speed: Floats,
    slot: Interval | None,
    reason: str,
    finish: float | None = None,
) -> Track:
    """It is through at `finish`: by default the end of its route, or without one, of its zone."""
    zone = zone_of(vehicle, site)
    if finish is None:
        finish = zone[1] if vehicle.route is None else path.end
    zones: Sequence[Interval] = (zone,)
    if vehicle.route is not None:
        zones = junction_of(site).zones(vehicle.route, vehicle.body)
    track = track_along(vehicle, path, zones, (time, position, speed), finish)
    reason = "" if track.completed else reason
    return replace(track, margin=site.margin_of(vehicle), slot=slot, reason=reason)


def track_along(
    user: Vehicle | Person,
    path: Path,
    zones: Sequence[Interval],
    motion: tuple[Floats, Floats, Floats],
    finish: float,
) -> Track:
    """What follows from its times, positions and speeds alone."""
    time, position, speed = motion
    route = user.way if isinstance(user, Person) else user.route
    depart = math.inf if user.depart is None else user.depart
    acceleration = np.zeros(len(time))
    if len(time) > 1:
        acceleration = np.pad(np.diff(speed) / np.diff(time), (0, 1), "edge")
    x, y, heading = path.pose(position, user.body.length)
    return Track(
        id=user.id,
        route=route,
        body=user.body,
        zone=(zones[0][0], zones[-1][1]),
        margin=0.0,
        desired_speed=user.desired_speed,
        time=time,
        position=position,
        speed=speed,
        acceleration=acceleration,
        x=x,
        y=y,
        heading=heading,
        slot=None,
        completed=bool(len(position) and position[-1] >= finish),
        delay=_delay(user, path, finish, time, position) if len(time) else 0.0,
        entry_wait=max(float(time[0]) - depart, 0.0) if len(time) else 0.0,
        overspeed=_overspeed(speed - path.speed_limit(position)),
        gaps=tuple((before[1], after[0]) for before, after in pairwise(zones)),
    )


def end_of(time: Floats, position: Floats, finish: float) -> tuple[float, float]:
    """The position and the time at which a motion passes the finish, or else its last ones."""
    if position[-1] < finish:
        return float(position[-1]), float(time[-1])
    last = int(np.searchsorted(position, finish))
    around = slice(max(last - 1, 0), last + 1)
    return finish, float(np.interp(finish, position[around], time[around]))


def _overspeed(excess: Floats) -> float:
    lawful = np.flatnonzero(excess <= 0.0)
    first = lawful[0] if len(lawful) else 0
    return float(excess[first:].max(initial=0.0))


def _delay(
    vehicle: Vehicle | Person, path: Path, finish: float, time: Floats, position: Floats
) -> float:
    """Time taken less the time at the desired speed or the limit, up to the finish."""
    reached, ended = end_of(time, position, finish)
    if isinstance(vehicle, Vehicle) and vehicle.route is None:
        return ended - (reached - vehicle.position) / vehicle.desired_speed
    changes, since = path.limit_changes(), vehicle.depart or 0.0
    first = float(np.interp(since, time, position))
    places = np.array([first, *changes[(changes > first) & (changes < reached)], reached])
    allowed = np.minimum(path.speed_limit(0.5 * (places[1:] + places[:-1])), vehicle.desired_speed)
    return ended - since - float((np.diff(places) / allowed).sum())
