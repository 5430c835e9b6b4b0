"""From the demand to the users whose turn it is: they have nobody before them in the best order."""

import math
from itertools import takewhile

import numpy as np

from vehicle_coordination.coordinator.signals import search as kernel
from vehicle_coordination.coordinator.signals.demand import Demand, User
from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.coordinator.signals.separations import Separations, Use
from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import SignalLayout
from vehicle_coordination.scenario.model import UserKind

LEAD = {UserKind.DRIVER: 4.0, UserKind.CYCLIST: 3.0, UserKind.PEDESTRIAN: 0.5}
"""Seconds before its arrival at which a green spares a road user from slowing down."""

_START_UP = {UserKind.DRIVER: 2.0, UserKind.CYCLIST: 1.5, UserKind.PEDESTRIAN: 0.5}
_HEADWAY, _HEADWAY_SPEED = 1.5, 10.0
"""A queue leaves at so many seconds a user, and its length at this speed: 2 s for a car."""
_STOP_COST = 3.0
"""Seconds that speeding up again costs beyond the line."""
_WEIGHTS = {UserKind.CYCLIST: 2.0}
"""Of a second's delay, where it is not 1. A stop costs a cyclist effort, as well as time."""
_PRIORITY_WEIGHT = 100.0
_SPARE = 12.0
"""Seconds short of the longest red that the schedule aims at, since its times are estimates."""
_MOST_IN_A_QUEUE = 14
"""More would leave too late to bear on the next decision."""
_HORIZON = 15.0
"""Seconds. Cars that are not yet in view would arrive before a cyclist who is further off."""
_PATIENCE = 30.0
"""Seconds at red that double a queue's weight. Each newcomer on green would else put it off."""
_LONGEST_STAND = 20.0
_LONG_AGO = -1e3


class Schedule:
    def __init__(self, layout: SignalLayout, separations: Separations, lights: Lights) -> None:
        self._layout, self._separations, self._lights = layout, separations, lights
        self._previous: dict[tuple[str, int], tuple[int, Use]] = {}
        """The place and the use of each user in the last order."""
        self._groups = np.zeros((len(layout.groups), kernel.GROUP_COLUMNS))
        for row, group in zip(self._groups, layout.groups, strict=True):
            row[kernel.CLOSING] = group.amber + layout.times.red_running
            row[kernel.RED_AMBER] = group.red_amber
            row[kernel.LEAST_GREEN] = layout.times.least_green
            row[kernel.LEAST_RED] = group.amber + 1.0 + group.red_amber
            row[kernel.LEAD], row[kernel.START_UP] = LEAD[group.kind], _START_UP[group.kind]

    def turns(self, demand: Demand, now: float) -> list[tuple[User, Use]]:
        """In order, each with how it is to cross."""
        tables, turns = self._separations, []
        is_held = np.zeros(len(tables.gaps), bool)
        # A vehicle between two zones goes first, since the others may be waiting for its queue.
        order = sorted(self._order(demand, now), key=lambda each: not each[0].is_inside)
        for user, use in order:
            way = user.ways[use]
            if is_held[way]:
                is_held |= tables.group_of == user.group
            else:
                turns.append((user, use))
            is_held |= tables.precedes[way]
        return turns

    def _order(self, demand: Demand, now: float) -> list[tuple[User, Use]]:
        tables, lights = self._separations, self._lights
        queues = {g: near for g in sorted(demand.queues) if (near := _near(demand.queues[g]))}
        users = [user for queue in queues.values() for user in queue]
        if not users:
            return []
        recent = (g for g, end in enumerate(lights.green_until) if end > now - _LONGEST_STAND)
        active = [*queues, *(g for g in recent if g not in queues)]
        ways = sorted({way for user in users for way in user.ways})
        groups = self._groups[active]
        groups[: len(queues), kernel.COUNT] = [len(queue) for queue in queues.values()]
        groups[1:, kernel.FIRST] = groups[:-1, kernel.COUNT].cumsum()
        rows = np.vstack([self._rows(queue, ways) for queue in queues.values()])
        state, ready = self._initial(demand, now)
        order = np.empty((len(users), 2), np.int64)
        kernel.search(
            rows,
            groups,
            self._layout.intergreen[np.ix_(active, active)],
            tables.foes[np.ix_(ways, active)].astype(float),
            tables.gaps[np.ix_(ways, ways)],
            tables.ends[np.ix_(ways, active)].astype(float),
            tables.holding[np.ix_(ways, active)],
            np.ascontiguousarray(state[:, active]),
            ready[ways],
            order,
        )
        found = [(users[u], Use(mode)) for u, mode in order.tolist()]
        self._previous = {(each.name, each.group): (k, use) for k, (each, use) in enumerate(found)}
        return found

    def _rows(self, queue: list[User], ways: list[int]) -> Floats:
        rows = np.array([self._row(user, ways) for user in queue])
        waits = np.maximum([user.queued for user in queue], max(user.waited for user in queue))
        rows[:, kernel.WEIGHT] *= 1.0 + waits / _PATIENCE
        # A person's red ends when the queue ahead sets off.
        rows[1:, kernel.DEADLINE] += rows[1:, kernel.HEADWAY].cumsum()
        return rows

    def _row(self, user: User, ways: list[int]) -> list[float]:
        is_walker = user.kind is UserKind.PEDESTRIAN
        headway = 0.0 if is_walker else _HEADWAY + user.length / _HEADWAY_SPEED
        has_priority = user.peer is not None and user.peer.has_priority
        weight = _PRIORITY_WEIGHT if has_priority else _WEIGHTS.get(user.kind, 1.0)
        stop_cost = 0.0 if is_walker else _STOP_COST * min(user.speed / _HEADWAY_SPEED, 1.0)
        costs = weight, stop_cost, self._deadline(user)
        previous = self._previous.get((user.name, user.group), (math.inf, -1))
        rows = map(ways.index, user.ways)
        return [*user.arrivals, *rows, headway, *costs, user.peer is None, *previous]

    def _deadline(self, user: User) -> float:
        if user.is_urgent or not user.waited:
            return 0.0 if user.is_urgent else math.inf
        left = self._layout.times.longest_red - user.waited
        # A vehicle never counts as long overdue, so that people's waits outrank its own.
        return max(left - 0.5 * _SPARE, 0.0) if user.peer else left - _SPARE

    def _initial(self, demand: Demand, now: float) -> tuple[Floats, Floats]:
        """The greens so far, and what those who are under way leave for the others."""
        tables, lights, layout = self._separations, self._lights, self._layout
        state = np.zeros((kernel.STATE_ROWS, len(layout.groups)))
        state[kernel.LAST], ready = _LONG_AGO, np.zeros(len(tables.gaps))
        for g, group in enumerate(layout.groups):
            end, state[kernel.NEXT_START, g] = lights.green_until[g] - now, group.red_amber
            if end == math.inf:
                is_shown = lights.aspects[g] is Aspect.GREEN
                start = lights.since[g] - now if is_shown else group.red_amber
                end, state[kernel.IS_OPEN, g] = max(start + layout.times.least_green, 0.0), 1.0
            state[kernel.GREEN_END, g] = state[kernel.CLOSED, g] = end = max(end, _LONG_AGO)
            closing = self._groups[g, kernel.CLOSING]
            first = next(iter(demand.queues.get(g, ())), None)
            is_near = (
                first and first.peer is None and first.arrivals[0] < end + kernel.HURRYING * closing
            )
            if g in demand.open and (is_near or not state[kernel.IS_OPEN, g]):
                state[kernel.CLOSED, g] += closing
        for way, time, stood in demand.under_way:
            late = time + min(stood, _LONGEST_STAND)
            is_ahead = time + tables.clearing[way] > 0.0
            np.maximum(ready, late + tables.gaps[way], out=ready, where=is_ahead)
            starts = state[kernel.NEXT_START]
            is_ahead = time + tables.holding[way] > self._groups[:, kernel.RED_AMBER]
            np.maximum(starts, late + tables.holding[way], out=starts, where=is_ahead)
            g = tables.group_of[way]
            state[kernel.LAST, g] = max(state[kernel.LAST, g], min(time, 5.0))
        return state, ready


def _near(queue: list[User]) -> list[User]:
    return [
        user
        for user in takewhile(lambda each: not each.waits_for_next_lane, queue[:_MOST_IN_A_QUEUE])
        if user.peer or not user.speed or user.arrivals[Use.ON_GREEN] < _HORIZON
    ]
