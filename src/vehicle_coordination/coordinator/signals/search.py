"""The order in which the road users before the lines are served, by a beam search.

A schedule grows by one user at a time, in order of their times at the line. A user goes by one of
two *modes*: on green, or by a passage, which needs no green. Times are seconds from now.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.numerics.compiling import entry, inner

BY_GREEN, BY_PASSAGE = 0, 1
"""Modes. They are also the columns of a user's arrival in each, which is inf if it is barred."""
WAY = 2
"""Two columns: the user's row in the tables of separations, in each mode."""
HEADWAY, WEIGHT, STOP_COST, DEADLINE, IS_PERSON = range(4, 9)

FIRST, COUNT, CLOSING, RED_AMBER, LEAST_RED, LEAD, START_UP, GROUP_COLUMNS = range(8)
"""A group's users are consecutive. CLOSING is the time from the end of its green until nobody
can enter, LEAD that from the start of a green to an arrival that need not slow down, and
START_UP that to the first of a queue.
"""

SERVED, IS_OPEN, GREEN_END, NEXT_START, LAST, CLOSED, STATE_ROWS = range(7)
"""Of a partial schedule, for each group. A green that is open may yet be extended."""

GRANT_LEAD = 2.5
"""Seconds from when its way is seen to be free until a vehicle that had to wait is at its line."""

_WIDTH = 40
_OVERDUE = 1000.0
"""The weight of a second beyond a deadline: more than any queue has."""
_STOP = 3.0
"""Seconds of delay at which a user has had to stop, and bears all of its STOP_COST."""
_AMBER_USED = 1.0
"""Seconds before the last user's arrival at which its green can end."""
_HURRYING = 1.5
"""The factor by which a person might be quicker than expected."""
_NEVER = 1e6


@inner
def _cost(user: Floats, time: float) -> float:
    delay = max(time - min(user[BY_GREEN], user[BY_PASSAGE]), 0.0)
    stop = user[STOP_COST] * min(delay / _STOP, 1.0)
    return user[WEIGHT] * (delay + stop) + _OVERDUE * max(time - user[DEADLINE], 0.0)


@inner
def _earliest(
    user: Floats,
    mode: int,
    g: int,
    state: Floats,
    ready: Floats,
    groups: Floats,
    intergreen: Floats,
    foes: Floats,
) -> tuple[float, float]:
    """Its time at the line, and the start of a new green for it or -inf. `ready` ends with the
    time of the user served last.
    """
    way = int(user[WAY + mode])
    time = max(user[mode], state[LAST, g] + user[HEADWAY], ready[way], ready[-1])
    start = max(state[NEXT_START, g], state[GREEN_END, g] + groups[g, LEAST_RED])
    for h in range(len(groups)):
        if intergreen[h, g] > -_NEVER:
            by_sight = state[CLOSED, h] + groups[g, RED_AMBER]
            start = max(start, state[GREEN_END, h] + intergreen[h, g], by_sight)
        if foes[way, h]:
            time = max(time, state[CLOSED, h] + GRANT_LEAD)
    is_extended = state[IS_OPEN, g] and time - groups[g, LEAD] < start + groups[g, LEAST_RED]
    if mode == BY_PASSAGE or is_extended:
        return time, -np.inf
    start = max(start, time - groups[g, LEAD])
    return max(time, start + groups[g, START_UP]), start


@inner
def _cost_to_go(
    state: Floats, ready: Floats, users: Floats, groups: Floats, intergreen: Floats, foes: Floats
) -> float:
    """A lower bound: every queue is served next, as if the others were not there."""
    total = 0.0
    for g in range(len(groups)):
        first, end = (
            int(groups[g, FIRST] + state[SERVED, g]),
            int(groups[g, FIRST] + groups[g, COUNT]),
        )
        time = _NEVER
        for mode in range(2 if first < end else 0):
            if users[first, mode] < _NEVER:
                time = min(
                    time,
                    _earliest(users[first], mode, g, state, ready, groups, intergreen, foes)[0],
                )
        for u in range(first, end):
            if u > first:
                time = max(time + users[u, HEADWAY], min(users[u, BY_GREEN], users[u, BY_PASSAGE]))
            total += _cost(users[u], time)
    return total


@inner
def _serve(
    way: int, g: int, time: float, state: Floats, ready: Floats, gaps: Floats, reopening: Floats
) -> None:
    state[SERVED, g] += 1.0
    state[LAST, g] = ready[-1] = time
    for other in range(len(gaps)):
        ready[other] = max(ready[other], time + gaps[way, other])
    for h in range(state.shape[1]):
        if reopening[way, h] > -_NEVER:
            state[IS_OPEN, h] = 0.0
            state[NEXT_START, h] = max(state[NEXT_START, h], time + reopening[way, h])


@inner
def _close(g: int, state: Floats, users: Floats, groups: Floats) -> None:
    """A lane closes as its green ends, unless a person is near enough to enter on amber or red."""
    end, closing = state[GREEN_END, g], groups[g, CLOSING]
    state[CLOSED, g] = end
    if state[SERVED, g] < groups[g, COUNT]:
        following = users[int(groups[g, FIRST] + state[SERVED, g])]
        if following[IS_PERSON] and following[BY_GREEN] < end + _HURRYING * closing:
            state[CLOSED, g] = end + closing


@inner
def _copy(source: Floats, ready: Floats, to_state: Floats, to_ready: Floats) -> None:
    for row in range(STATE_ROWS):
        for g in range(source.shape[1]):
            to_state[row, g] = source[row, g]
    for way in range(len(ready)):
        to_ready[way] = ready[way]


@inner
def _key(state: Floats) -> float:
    """The same for schedules that have served the same users, and left the same greens open."""
    key = 0.0
    for g in range(state.shape[1]):
        key += (2.0 * state[SERVED, g] + state[IS_OPEN, g]) / np.sqrt(g + np.pi)
    return key


@inner
def _place_for(keys: Floats, bounds: Floats, key: float, bound: float) -> int:
    """In the beam, which keeps only the best of the schedules with one key. -1 if it has none."""
    worst = 0
    for k in range(len(keys)):
        if keys[k] == key:
            return k if bound < bounds[k] else -1
        worst = k if bounds[k] > bounds[worst] else worst
    return worst if bound < bounds[worst] else -1


@entry("(" + "f8[:, ::1], " * 7 + "f8[::1], f8, i8[:, ::1])")
def search(
    users: Floats,
    groups: Floats,
    intergreen: Floats,
    foes: Floats,
    gaps: Floats,
    reopening: Floats,
    initial: Floats,
    initially_ready: Floats,
    least_green: float,
    order: Indices,
) -> None:
    """Fills each row of `order` with a user and its mode.

    `gaps` has the seconds from one way's user at its line to another's, and `reopening` those to
    the start of a group's green; -inf where they do not conflict. `foes` marks the groups that
    must have closed before a way is taken.
    """
    count, size = len(users), len(groups)
    states = np.empty((2, _WIDTH + 1, STATE_ROWS, size))
    readies = np.empty((2, _WIDTH + 1, len(initially_ready)))
    costs, bounds, keys = np.zeros((2, _WIDTH)), np.empty((2, _WIDTH)), np.empty(_WIDTH)
    steps = np.empty((count, _WIDTH, 3), np.int64)
    _copy(initial, initially_ready, states[0, 0], readies[0, 0])
    bounds.fill(np.inf)
    bounds[0, 0] = 0.0
    for depth in range(count):
        old, new = depth % 2, 1 - depth % 2
        state, ready = states[new, _WIDTH], readies[new, _WIDTH]
        bounds[new].fill(np.inf)
        keys.fill(-1.0)
        for parent in range(_WIDTH):
            for choice in range(2 * size if bounds[old, parent] < np.inf else 0):
                g, mode = choice // 2, choice % 2
                served = states[old, parent, SERVED, g]
                u = int(groups[g, FIRST] + served)
                if served == groups[g, COUNT] or users[u, mode] > _NEVER:
                    continue
                _copy(states[old, parent], readies[old, parent], state, ready)
                time, start = _earliest(users[u], mode, g, state, ready, groups, intergreen, foes)
                if mode == BY_GREEN:
                    state[IS_OPEN, g] = 1.0
                    end = max(start + least_green, time - _AMBER_USED)
                    state[GREEN_END, g] = max(state[GREEN_END, g], end)
                _serve(int(users[u, WAY + mode]), g, time, state, ready, gaps, reopening)
                if mode == BY_GREEN:
                    _close(g, state, users, groups)
                cost = costs[old, parent] + _cost(users[u], time)
                bound = cost + _cost_to_go(state, ready, users, groups, intergreen, foes)
                key = _key(state)
                k = _place_for(keys, bounds[new], key, bound)
                if k >= 0:
                    _copy(state, ready, states[new, k], readies[new, k])
                    costs[new, k], bounds[new, k], keys[k] = cost, bound, key
                    steps[depth, k, 0], steps[depth, k, 1], steps[depth, k, 2] = u, mode, parent
    best = bounds[count % 2].argmin()
    for depth in range(count - 1, -1, -1):
        order[depth, 0], order[depth, 1] = steps[depth, best, 0], steps[depth, best, 1]
        best = steps[depth, best, 2]
