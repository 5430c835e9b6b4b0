"""Motion with a constant jerk in each stage, and the Riccati recursion along the stages.

A stage's variables are z = (position, speed, acceleration) at its start, and its jerk. There is one
more row of z than there are stages, for the final state.
"""

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import inner

POSITION, SPEED, ACCELERATION, JERK = range(4)

Triple = tuple[float, float, float]
Row = tuple[float, float, float, float]


@inner
def state_in(z: Floats, k: int, since: float) -> Triple:
    p, v, a, j = z[k, 0], z[k, 1], z[k, 2], z[k, 3]
    position = p + since * (v + since * (a / 2 + since * j / 6))
    return position, v + since * (a + since * j / 2), a + since * j


@inner
def pulled_back(by_p: float, by_v: float, by_a: float, since: float) -> Row:
    """A gradient by the state at a time within a stage, as one by the stage's variables."""
    on_a = by_a + since * (by_v + since * by_p / 2)
    on_j = since * (by_a + since * (by_v / 2 + since * by_p / 6))
    return by_p, by_v + since * by_p, on_a, on_j


@inner
def stage_of(knots: Floats, time: float) -> int:
    low, high = 0, knots.size - 2
    while low < high:
        middle = (low + high + 1) // 2
        if knots[middle] <= time:
            low = middle
        else:
            high = middle - 1
    return low


@inner
def add_outer(hessian: Floats, k: int, weight: float, row: Row) -> None:
    """Only the lower triangle is kept."""
    for i in range(4):
        scaled = weight * row[i]
        for j in range(i + 1):
            hessian[k, i, j] += scaled * row[j]


@inner
def factorise(knots: Floats, hessian: Floats, gains: Floats) -> None:
    """Fill in each stage's feedback, and the inverse of its curvature by the jerk."""
    pp = vp = vv = ap = av = aa = 0.0
    for k in range(knots.size - 2, -1, -1):
        h = knots[k + 1] - knots[k]
        by_p, by_v, by_a = (
            pulled_back(pp, vp, ap, h),
            pulled_back(vp, vv, av, h),
            pulled_back(ap, av, aa, h),
        )
        p = pulled_back(by_p[0], by_v[0], by_a[0], h)
        v = pulled_back(by_p[1], by_v[1], by_a[1], h)
        a = pulled_back(by_p[2], by_v[2], by_a[2], h)
        j = pulled_back(by_p[3], by_v[3], by_a[3], h)
        own = hessian[k]
        jp, jv, ja = own[3, 0] + p[3], own[3, 1] + v[3], own[3, 2] + a[3]
        inverse = 1.0 / max(own[3, 3] + j[3], 1e-12)
        gains[k, 0], gains[k, 1], gains[k, 2] = jp * inverse, jv * inverse, ja * inverse
        gains[k, JERK] = inverse
        pp = own[0, 0] + p[0] - jp * gains[k, 0]
        vp = own[1, 0] + p[1] - jv * gains[k, 0]
        vv = own[1, 1] + v[1] - jv * gains[k, 1]
        ap = own[2, 0] + p[2] - ja * gains[k, 0]
        av = own[2, 1] + v[2] - ja * gains[k, 1]
        aa = own[2, 2] + a[2] - ja * gains[k, 2]


@inner
def respond(knots: Floats, gains: Floats, linear_term: Floats, move: Floats) -> None:
    """The move from the same first state that minimises the cost plus linear_term @ move."""
    on_p = on_v = on_a = 0.0
    for k in range(knots.size - 2, -1, -1):
        later = pulled_back(on_p, on_v, on_a, knots[k + 1] - knots[k])
        load = linear_term[k, JERK] + later[JERK]
        move[k, JERK] = -gains[k, JERK] * load
        on_p = linear_term[k, 0] + later[0] - gains[k, 0] * load
        on_v = linear_term[k, 1] + later[1] - gains[k, 1] * load
        on_a = linear_term[k, 2] + later[2] - gains[k, 2] * load
    p = v = a = 0.0
    for k in range(knots.size - 1):
        move[k, 0], move[k, 1], move[k, 2] = p, v, a
        move[k, JERK] -= gains[k, 0] * p + gains[k, 1] * v + gains[k, 2] * a
        p, v, a = state_in(move, k, knots[k + 1] - knots[k])
    move[-1, 0], move[-1, 1], move[-1, 2], move[-1, JERK] = p, v, a, 0.0
