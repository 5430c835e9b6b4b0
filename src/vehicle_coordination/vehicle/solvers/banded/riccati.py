"""Newton steps for the speeds, with weighted inequalities.

Column k of every array belongs to the step from sample k to k + 1, and to the state at its end.
"""

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.numerics.compiling import inner
from vehicle_coordination.vehicle.solvers.banded.speed_qp import SpeedQp

# Rows of the inequalities, each `left side <= bound`.
RISE, FALL, STOP, TOP = range(4)
KINDS = 4
# Rows of a motion, or of a linear cost on it.
CHANGE, SPEED = range(2)


@inner
def factorise_stages(qp: SpeedQp, weights: Floats, gains: Floats) -> None:
    """In this form the cost to go has no cancellation."""
    curvature = 0.0
    for k in range(gains.shape[0] - 1, -1, -1):
        curvature += qp.q + weights[STOP, k] + weights[TOP, k]
        own = qp.r + weights[RISE, k] + weights[FALL, k]
        gains[k, CHANGE] = 1.0 / (own + curvature)
        gains[k, SPEED] = gains[k, CHANGE] * curvature
        curvature = own * gains[k, SPEED]


@inner
def respond(gains: Floats, linear_term: Floats, move: Floats) -> None:
    """The move that minimises the factorised quadratic plus linear_term @ move."""
    n = gains.shape[0]
    on_speed = speed = 0.0
    for k in range(n - 1, -1, -1):
        on_speed += linear_term[SPEED, k]
        push = linear_term[CHANGE, k] + on_speed
        move[CHANGE, k] = -gains[k, CHANGE] * push
        on_speed -= gains[k, SPEED] * push
    for k in range(n):
        move[CHANGE, k] -= gains[k, SPEED] * speed
        speed += move[CHANGE, k]
        move[SPEED, k] = speed


@inner
def left_sides(motion: Floats, sides: Floats) -> None:
    n = motion.shape[1]
    for k in range(n):
        sides[RISE, k], sides[FALL, k] = motion[CHANGE, k], -motion[CHANGE, k]
    for k in range(n):
        sides[TOP, k], sides[STOP, k] = motion[SPEED, k], -motion[SPEED, k]


@inner
def gradient(qp: SpeedQp, motion: Floats, duals: Floats, linear_term: Floats) -> None:
    """Of the Lagrangian without the position constraints."""
    n = motion.shape[1]
    for k in range(n):
        linear_term[CHANGE, k] = qp.r * motion[CHANGE, k] + duals[RISE, k] - duals[FALL, k]
    for k in range(n):
        error = motion[SPEED, k] - qp.desired[k + 1]
        linear_term[SPEED, k] = qp.q * error + duals[TOP, k] - duals[STOP, k]
