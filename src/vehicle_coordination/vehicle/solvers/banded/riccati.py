"""Newton steps for the chain with weighted inequalities, in distance and speed.

Column k of every array belongs to the step from sample k to k + 1, and to the state at its end.
"""

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import inner
from vehicle_coordination.vehicle.solvers.banded.chain import Chain

# Rows of the inequalities, each `left side <= bound`. The last two are optional.
RISE, FALL, STOP, TOP, CEILING, REACH = range(6)
# Rows of a motion, or of the forces on it.
CHANGE, SPEED, DISTANCE = range(3)


@inner
def factorise_stages(chain: Chain, headway: float, weights: Floats, gains: Floats) -> None:
    """The cost to go is [[a, b], [b, c]]. Carrying its determinant avoids all cancellation."""
    n, h = gains.shape[0], chain.step
    a = b = c = det = 0.0
    for k in range(n - 1, -1, -1):
        on_speed = chain.pull + weights[STOP, k] + weights[TOP, k]
        det += on_speed * a
        c += on_speed
        if len(weights) > CEILING:
            ceiling, reach = weights[CEILING, k], weights[REACH, k]
            det += ceiling * c
            a += ceiling
            det += reach * max(c - headway * (2 * b - headway * a), 0.0)
            a, b, c = a + reach, b + reach * headway, c + reach * headway**2
        own = chain.stiffness + weights[RISE, k] + weights[FALL, k]
        inverse = 1.0 / (own + c + h * (b + h * a / 4))
        by_distance = b + h * a / 2
        gains[k, CHANGE] = inverse
        gains[k, DISTANCE] = inverse * by_distance
        gains[k, SPEED] = inverse * (c + h * (b / 2 + by_distance))
        a, b, c, det = (
            inverse * (own * a + det),
            inverse * (own * (b + h * a) + det * h / 2),
            inverse * (own * (c + h * (2 * b + h * a)) + det * h * h / 4),
            inverse * own * det,
        )


@inner
def respond(h: float, gains: Floats, force: Floats, move: Floats) -> None:
    """The move that minimises the factorised quadratic plus force @ move."""
    n = gains.shape[0]
    on_distance = on_speed = 0.0
    for k in range(n - 1, -1, -1):
        on_distance += force[DISTANCE, k]
        on_speed += force[SPEED, k]
        push = force[CHANGE, k] + h / 2 * on_distance + on_speed
        move[CHANGE, k] = -gains[k, CHANGE] * push
        on_speed += h * on_distance - gains[k, SPEED] * push
        on_distance -= gains[k, DISTANCE] * push
    distance = speed = 0.0
    for k in range(n):
        change = move[CHANGE, k] - gains[k, DISTANCE] * distance - gains[k, SPEED] * speed
        distance += h * speed + h / 2 * change
        speed += change
        move[CHANGE, k], move[SPEED, k], move[DISTANCE, k] = change, speed, distance


@inner
def left_sides(headway: float, motion: Floats, sides: Floats) -> None:
    n = motion.shape[1]
    for k in range(n):
        sides[RISE, k], sides[FALL, k] = motion[CHANGE, k], -motion[CHANGE, k]
    for k in range(n):
        sides[TOP, k], sides[STOP, k] = motion[SPEED, k], -motion[SPEED, k]
    if len(sides) > CEILING:
        for k in range(n):
            sides[CEILING, k] = motion[DISTANCE, k]
            sides[REACH, k] = motion[DISTANCE, k] + headway * motion[SPEED, k]


@inner
def gradient(chain: Chain, headway: float, motion: Floats, duals: Floats, force: Floats) -> None:
    """Of the Lagrangian without the gates."""
    n = motion.shape[1]
    for k in range(n):
        force[CHANGE, k] = chain.stiffness * motion[CHANGE, k] + duals[RISE, k] - duals[FALL, k]
    for k in range(n):
        error = motion[SPEED, k] - chain.desired[k + 1]
        force[SPEED, k] = chain.pull * error + duals[TOP, k] - duals[STOP, k]
    if len(duals) > CEILING:
        for k in range(n):
            force[SPEED, k] += headway * duals[REACH, k]
            force[DISTANCE, k] = duals[CEILING, k] + duals[REACH, k]
