"""The order in which the road users before the lines are served, by a rollout algorithm.

A schedule grows by one user at a time. Each candidate for the next place is judged by the cost of
the whole schedule that a *base rule* makes of the rest. One base rule serves whoever can go
soonest. The other follows the previous order, so that a decision stands until a clearly better one
is found: every change of mind wastes a green or a grant.

A user goes by one of two *modes*: on green, or by a passage, which needs no green. Times are
seconds from now.
"""

import numpy as np

from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.numerics.compiling import allocating, entry, inner

BY_GREEN, BY_PASSAGE = 0, 1
"""Modes. They are also the columns of a user's arrival in each, which is inf if it is barred."""
WAY = 2
"""Two columns: the user's row in the tables of separations, in each mode."""
HEADWAY, WEIGHT, STOP_COST, DEADLINE, IS_PERSON, RANK, MODE = range(4, 11)
"""The last two are a user's place and mode in the previous order, or inf and -1."""

FIRST, COUNT, CLOSING, RED_AMBER, LEAST_GREEN, LEAST_RED, LEAD, START_UP, GROUP_COLUMNS = range(9)
"""A group's users are consecutive. CLOSING is the time from the end of its green until nobody
can enter, LEAD that from the start of a green to an arrival that need not slow down, and
START_UP that to the first of a queue.
"""

SERVED, IS_OPEN, GREEN_END, NEXT_START, LAST, CLOSED, STATE_ROWS = range(7)
"""Of a partial schedule, for each group. A green that is open may yet be extended."""

GRANT_LEAD = 2.5
"""Seconds from when its way is seen to be free until a vehicle that had to wait is at its line."""
HURRYING = 1.5
"""The factor by which a person might be quicker than expected."""

_OVERDUE = 20.0
"""The weight of the squared seconds beyond a deadline. Within a few, it outweighs any queue."""
_STOP = 3.0
"""Seconds of delay at which a user has had to stop, and bears all of its STOP_COST."""
_AMBER_USED = 1.0
"""Seconds before the last user's arrival at which its green can end."""
_NEVER = 1e6
_CLEARLY_LESS = 3.0
"""Seconds of delay that a change to the previous order must save. For a new order, twice that."""

Choice = tuple[int, int, int]
"""A group, its next user and a mode. The group is -1 if nobody is left."""
Problem = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats]
"""The users, the groups, and the tables that `search` takes."""


@inner
def _cost(user: Floats, time: float) -> float:
    delay = max(time - min(user[BY_GREEN], user[BY_PASSAGE]), 0.0)
    stop = user[STOP_COST] * min(delay / _STOP, 1.0)
    return user[WEIGHT] * (delay + stop) + _OVERDUE * max(time - user[DEADLINE], 0.0) ** 2


@inner
def _next_user(problem: Problem, state: Floats, g: int, mode: int) -> int:
    """-1 if the group has none left, or that one cannot go in this mode."""
    users, groups = problem[0], problem[1]
    u = int(groups[g, FIRST] + state[SERVED, g])
    return u if state[SERVED, g] < groups[g, COUNT] and users[u, mode] < _NEVER else -1


@inner
def _earliest(
    problem: Problem, state: Floats, ready: Floats, g: int, u: int, mode: int
) -> tuple[float, float]:
    """Its time at the line, and the start of a new green for it or -inf."""
    users, groups, intergreen, foes, _, _, _ = problem
    way = int(users[u, WAY + mode])
    time = max(users[u, mode], state[LAST, g] + users[u, HEADWAY], ready[way])
    for h in range(0 if users[u, IS_PERSON] else len(groups)):
        if foes[way, h]:
            time = max(time, state[CLOSED, h] + GRANT_LEAD)
    start = state[GREEN_END, g] + groups[g, LEAST_RED]
    is_extended = state[IS_OPEN, g] and time - groups[g, LEAD] < start + groups[g, LEAST_RED]
    if mode == BY_PASSAGE or is_extended:
        return time, -np.inf
    for h in range(len(groups)):
        if intergreen[h, g] > -_NEVER:
            by_sight = state[CLOSED, h] + groups[g, RED_AMBER]
            start = max(start, state[GREEN_END, h] + intergreen[h, g], by_sight)
    start = max(start, state[NEXT_START, g], time - groups[g, LEAD])
    return max(time, start + groups[g, START_UP]), start


@inner
def _serve(problem: Problem, state: Floats, ready: Floats, g: int, u: int, mode: int) -> float:
    """Adds the user to the schedule, and returns its cost."""
    users, groups, _, _, gaps, ends, holding = problem
    time, start = _earliest(problem, state, ready, g, u, mode)
    way = int(users[u, WAY + mode])
    state[SERVED, g] += 1.0
    state[LAST, g] = time
    for other in range(len(gaps)):
        ready[other] = max(ready[other], time + gaps[way, other])
    for h in range(len(groups)):
        state[IS_OPEN, h] *= 1.0 - ends[way, h]
        state[NEXT_START, h] = max(state[NEXT_START, h], time + holding[way, h])
    if mode == BY_GREEN:
        end = max(state[GREEN_END, g], start + groups[g, LEAST_GREEN], time - _AMBER_USED)
        state[IS_OPEN, g], state[GREEN_END, g], state[CLOSED, g] = 1.0, end, end
        # A lane closes as its green ends, unless a person is near enough to enter on amber or red.
        is_followed = state[SERVED, g] < groups[g, COUNT] and users[u + 1, IS_PERSON]
        if is_followed and users[u + 1, BY_GREEN] < end + HURRYING * groups[g, CLOSING]:
            state[CLOSED, g] += groups[g, CLOSING]
    return _cost(users[u], time)


@inner
def _soonest(problem: Problem, state: Floats, ready: Floats) -> Choice:
    soonest, best = np.inf, (-1, -1, -1)
    for g in range(len(problem[1])):
        for mode in (BY_PASSAGE, BY_GREEN):
            u = _next_user(problem, state, g, mode)
            if u >= 0:
                time = _earliest(problem, state, ready, g, u, mode)[0]
                if time < soonest:
                    soonest, best = time, (g, u, mode)
    return best


@inner
def _as_before(problem: Problem, state: Floats, ready: Floats) -> Choice:
    """Newcomers go last."""
    users, rank, best = problem[0], np.inf, (-1, -1, -1)
    for g in range(len(problem[1])):
        for mode in (BY_PASSAGE, BY_GREEN):
            u = _next_user(problem, state, g, mode)
            if u >= 0 and users[u, RANK] + 0.5 * (users[u, MODE] != mode) < rank:
                rank, best = users[u, RANK] + 0.5 * (users[u, MODE] != mode), (g, u, mode)
    return best if best[0] >= 0 else _soonest(problem, state, ready)


@inner
def _roll_out(problem: Problem, state: Floats, ready: Floats, keeps: bool, most: float) -> float:
    """The cost of the rest by a base rule, or something above `most`."""
    total = 0.0
    while total <= most:
        g, u, mode = _as_before(problem, state, ready) if keeps else _soonest(problem, state, ready)
        if g < 0:
            break
        total += _serve(problem, state, ready, g, u, mode)
    return total


@inner
def _copy(state: Floats, ready: Floats, to_state: Floats, to_ready: Floats) -> None:
    for row in range(STATE_ROWS):
        for g in range(state.shape[1]):
            to_state[row, g] = state[row, g]
    for way in range(len(ready)):
        to_ready[way] = ready[way]


@allocating
def _improve(problem: Problem, state: Floats, ready: Floats, keeps: bool, order: Indices) -> float:
    """Fills `order` with what the rollouts make of a base rule, and returns its cost."""
    trial, trial_ready, total = np.empty(state.shape), np.empty(len(ready)), 0.0
    _copy(state, ready, trial, trial_ready)
    rest = _roll_out(problem, trial, trial_ready, keeps, np.inf)
    for place in range(len(order)):
        usual = _as_before(problem, state, ready) if keeps else _soonest(problem, state, ready)
        best, least = usual, rest - (_CLEARLY_LESS if keeps else 1e-6)
        for g in range(len(problem[1])):
            for mode in (BY_PASSAGE, BY_GREEN):
                u = _next_user(problem, state, g, mode)
                if u < 0 or (u == usual[1] and mode == usual[2]):
                    continue
                _copy(state, ready, trial, trial_ready)
                cost = _serve(problem, trial, trial_ready, g, u, mode)
                cost += _roll_out(problem, trial, trial_ready, keeps, least - cost)
                if cost < least:
                    best, least, rest = (g, u, mode), cost, cost
        g, order[place, 0], order[place, 1] = best
        cost = _serve(problem, state, ready, g, best[1], best[2])
        total, rest = total + cost, rest - cost
    return total + rest


@entry("(" + "f8[:, ::1], " * 8 + "f8[::1], i8[:, ::1])")
def search(
    users: Floats,
    groups: Floats,
    intergreen: Floats,
    foes: Floats,
    gaps: Floats,
    ends: Floats,
    holding: Floats,
    state: Floats,
    ready: Floats,
    order: Indices,
) -> None:
    """Fills each row of `order` with a user and its mode.

    `gaps` has the seconds from one way's user at its line to another's, and `holding` those to
    the start of a group's green; -inf where they do not conflict. `ends` marks the greens that
    must be over before a way is taken, and `foes` the groups that must also have closed. `ready`
    has each way's earliest time.
    """
    problem = users, groups, intergreen, foes, gaps, ends, holding
    own, own_ready, fresh = np.empty(state.shape), np.empty(len(ready)), np.empty_like(order)
    _copy(state, ready, own, own_ready)
    afresh = _improve(problem, own, own_ready, False, fresh)
    kept = _improve(problem, state, ready, True, order)
    if afresh < kept - 2.0 * _CLEARLY_LESS:
        for place in range(len(order)):
            order[place, 0], order[place, 1] = fresh[place, 0], fresh[place, 1]
