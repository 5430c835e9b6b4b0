"""Finds collisions in a finished run, from the tracks alone.

It shares no code with the road geometry or the planner, so it does not share their mistakes.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.scenario.model import Interval, UserKind
from vehicle_coordination.simulator.encroachments import encroachments
from vehicle_coordination.simulator.run import Conflict, Track, Verdict

_INSTANT = 1e-6
_CONTACT_RESOLUTION = 0.005  # Metres of relative motion below which a step is not halved again.
_CLEARANCE_RESOLUTION = 0.05
_SAMPLES_AT_ONCE = 20_000


def judge(tracks: Sequence[Track]) -> Verdict:
    """Bodies on routes must not touch, unless both are on foot. Other vehicles must not be in
    their zones together.
    """
    driven = [track for track in tracks if len(track.time)]
    verdicts = (
        _judge_shared_zone([track for track in driven if track.route is None]),
        _judge_outlines([track for track in driven if track.route is not None]),
    )
    clearances = [each.least_clearance for each in verdicts if each.least_clearance is not None]
    conflicts = sorted(conflict for each in verdicts for conflict in each.conflicts)
    has_people = any(track.kind is not UserKind.AUTOMATED for track in driven)
    near_misses = sorted(encroachments(driven)) if has_people else ()
    return Verdict(tuple(conflicts), min(clearances, default=None), tuple(near_misses))


def _judge_shared_zone(tracks: list[Track]) -> Verdict:
    stays = [(track, stay) for track in tracks if (stay := _stay(track)) is not None]
    conflicts = [
        Conflict(later[0], first.id, second.id)
        for (first, earlier), (second, later) in combinations(sorted(stays, key=lambda s: s[1]), 2)
        if min(earlier[1], later[1]) - later[0] > _INSTANT
    ]
    if conflicts:
        return Verdict(tuple(conflicts), 0.0)
    clearances = [
        _distance_from_zone(track, time)
        for holder, stay in stays
        for track in tracks
        if track is not holder
        for time in stay
    ]
    return Verdict((), min(filter(math.isfinite, clearances), default=None))


def _stay(track: Track) -> Interval | None:
    """When the vehicle entered its zone and when it left, which is inf if it never did."""
    enter, leave = track.zone
    entered = np.flatnonzero(track.position > enter)
    not_left = np.flatnonzero(track.position < leave)
    if not len(entered) or not len(not_left):
        return None
    first, last = entered[0], not_left[-1]
    return (
        _time_at(track, first - 1, enter) if first else float(track.time[0]),
        _time_at(track, last, leave) if last + 1 < len(track.time) else math.inf,
    )


def _motion(track: Track, step: int) -> tuple[float, float, float, float]:
    """Time, position and speed at a sample, and the acceleration that leads to the next one."""
    time, next_time = track.time[step : step + 2].tolist()
    position, next_position = track.position[step : step + 2].tolist()
    speed, period = float(track.speed[step]), next_time - time
    return time, position, speed, 2 * (next_position - position - speed * period) / period**2


def _time_at(track: Track, step: int, target: float) -> float:
    time, position, speed, acceleration = _motion(track, step)
    distance = target - position
    mean_speed = (speed + math.sqrt(max(speed**2 + 2 * acceleration * distance, 0.0))) / 2
    return time + distance / mean_speed if mean_speed > 0.0 else time


def _distance_from_zone(track: Track, time: float) -> float:
    """Inf if the vehicle was not on the road then."""
    enter, leave = track.zone
    step = int(track.time.searchsorted(time, side="right")) - 1
    if step < 0:
        return math.inf
    if step + 1 < len(track.time):
        began, position, speed, acceleration = _motion(track, step)
        position += (speed + acceleration * (time - began) / 2) * (time - began)
    else:
        position = float(track.position[-1])
        if position >= leave and time > track.time[-1]:
            return math.inf
    return max(enter - position, position - leave, 0.0)


class _Bodies:
    """The samples of all tracks in one table. A pose is x, y, heading, half length, half width."""

    def __init__(self, tracks: list[Track]) -> None:
        def joined(field: str) -> Floats:
            return np.concatenate([getattr(track, field) for track in tracks])

        self.owner = np.repeat(np.arange(len(tracks)), [len(track.time) for track in tracks])
        sizes = np.array([(track.body.length, track.body.width) for track in tracks])
        halves = sizes[self.owner].T / 2
        self.on_foot = np.array([track.kind is UserKind.PEDESTRIAN for track in tracks])[self.owner]
        self.time = joined("time")
        self.poses = np.array([joined("x"), joined("y"), joined("heading"), *halves])
        self.radius = np.hypot(*halves)

        here = np.arange(len(self.owner))
        self.goes_on = np.append(self.owner[1:] == self.owner[:-1], False)
        following = here + self.goes_on
        self.period = self.time[following] - self.time
        self.change = self.poses[:, following] - self.poses
        self.change[2] = (self.change[2] + np.pi) % (2 * np.pi) - np.pi
        # The share of a step's distance that is due to acceleration rather than initial speed.
        position = joined("position")
        distance = position[following] - position
        surplus = distance - joined("speed") * self.period
        self.surge = np.clip(surplus / np.maximum(distance, 1e-9), -1.0, 1.0)
        self.travel = np.hypot(*self.change[:2])
        turning = self.radius * np.abs(self.change[2])
        self.unsteady = turning + np.abs(self.surge) * (self.travel + turning)

    def pose(self, samples: Indices, share: Floats) -> Floats:
        """The poses after a share of the time to the next sample."""
        progress = share + self.surge[samples] * share * (share - 1)
        return self.poses[:, samples] + self.change[:, samples] * progress

    def closing(self, first: Indices, second: Indices) -> Floats:
        """A bound on how fast the distance between two bodies changes, in metres a step."""
        steady = np.hypot(*(self.change[:2, first] - self.change[:2, second]))
        bound = steady + self.unsteady[first] + self.unsteady[second]
        return np.where(self.goes_on[first] & self.goes_on[second], bound, 0.0)

    def neighbours(self) -> Iterator[tuple[Indices, Indices]]:
        """Batches of simultaneous samples, among them all that touch and the closest of all."""
        from scipy.spatial import KDTree

        order = np.argsort(self.time, kind="stable")
        steps = np.cumsum(np.diff(self.time[order], prepend=-np.inf) > _INSTANT)
        reach = 2 * np.max(self.radius + self.travel)
        # Time is a third axis, stretched until no two moments are near each other.
        closest = float(np.hypot(*np.ptp(self.poses[:2], axis=1)))
        spacing = 2 * (closest + reach)
        cuts = np.unique(np.searchsorted(steps, steps[::_SAMPLES_AT_ONCE]))[1:]
        for samples, moments in zip(np.split(order, cuts), np.split(steps, cuts), strict=True):
            tree = KDTree(np.column_stack([*self.poses[:2, samples], moments * spacing]))
            if closest > self.radius.max():
                nearest = tree.query(tree.data[~self.on_foot[samples]], k=2)[0][:, 1]
                closest = nearest.min(initial=closest)
            pairs = np.sort(samples[tree.query_pairs(closest + reach, output_type="ndarray")])
            pairs = pairs[~self.on_foot[pairs].all(axis=1)]
            yield pairs[:, 0], pairs[:, 1]


def _judge_outlines(tracks: list[Track]) -> Verdict:
    """Halves every step in which two bodies might touch, or come closer than any have so far."""
    if len(tracks) < 2:
        return Verdict((), None)
    bodies = _Bodies(tracks)
    least = math.inf
    touches: dict[tuple[int, int], float] = {}
    for first, second in bodies.neighbours():
        closing = bodies.closing(first, second)
        share, reach = np.zeros(len(first)), 1.0
        # Each probe stands for the shares from its own to `reach` further on.
        while len(first):
            poses = bodies.pose(first, share), bodies.pose(second, share)
            gap = _distances(*poses, exact_below=least)
            least = min(least, float(gap.min()))
            hit = gap <= 0.0
            times = bodies.time[first[hit]] + share[hit] * bodies.period[first[hit]]
            pairs = zip(bodies.owner[first[hit]], bodies.owner[second[hit]], strict=True)
            for pair, time in zip(pairs, times.tolist(), strict=True):
                touches[pair] = min(time, touches.get(pair, math.inf))
            slack = closing * reach
            worth = max(least - _CLEARANCE_RESOLUTION, 0.0)
            doubt = np.flatnonzero(~hit & (gap - slack <= worth) & (slack > _CONTACT_RESOLUTION))
            reach /= 2
            share = np.concatenate([share[doubt], share[doubt] + reach])
            halves = np.tile(doubt, 2)
            first, second, closing = first[halves], second[halves], closing[halves]
    conflicts = (Conflict(time, tracks[i].id, tracks[j].id) for (i, j), time in touches.items())
    return Verdict(tuple(conflicts), least if math.isfinite(least) else None)


def _distances(first: Floats, second: Floats, exact_below: float) -> Floats:
    """Between the outlines; where that is not below `exact_below`, a lower bound that is not."""
    import shapely

    gap = np.maximum(_gap_along_sides(first, second), _gap_along_sides(second, first))
    close = gap < max(exact_below - 1e-9, 1e-9)
    gap[close] = shapely.distance(
        shapely.polygons(_corners(first[:, close])), shapely.polygons(_corners(second[:, close]))
    )
    return gap


def _gap_along_sides(body: Floats, other: Floats) -> Floats:
    """How far `other` stays beyond the front, rear or sides of `body`: at most their distance."""
    dx, dy, turn = other[:3] - body[:3]
    cos, sin = np.cos(body[2]), np.sin(body[2])
    parallel, square = np.abs(np.cos(turn)), np.abs(np.sin(turn))
    return np.maximum(
        np.abs(dx * cos + dy * sin) - body[3] - other[3] * parallel - other[4] * square,
        np.abs(dy * cos - dx * sin) - body[4] - other[3] * square - other[4] * parallel,
    )


def _corners(poses: Floats) -> Floats:
    x, y, heading, half_length, half_width = poses[:, :, None]
    ahead, left = half_length * [1, -1, -1, 1], half_width * [1, 1, -1, -1]
    cos, sin = np.cos(heading), np.sin(heading)
    return np.stack([x + ahead * cos - left * sin, y + ahead * sin + left * cos], axis=-1)
