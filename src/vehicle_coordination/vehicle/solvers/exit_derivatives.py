"""How the time of leaving follows the time of entering along an extreme trajectory."""

Crossing = tuple[float, float, float, float]
"""Speed and acceleration at a time, and the derivatives of position and speed by c."""


def exit_derivatives(entering: Crossing, leaving: Crossing) -> tuple[float, float]:
    """The slope and curvature of t_out(t_in).

    An LP's solution moves along one edge as t_in changes, so it is affine in one parameter c.
    This differentiates p(t_in, c) = zone[0] and p(t_out, c) = zone[1] twice.
    """
    v_in, a_in, dp_in, dv_in = entering
    v_out, a_out, dp_out, dv_out = leaving
    if dp_in == 0 or v_out <= 0:
        return 0.0, 0.0
    shift = -v_in / dp_in
    bend = -(a_in + 2 * dv_in * shift) / dp_in
    slope = -dp_out * shift / v_out
    return slope, -(a_out * slope**2 + 2 * dv_out * shift * slope + dp_out * bend) / v_out
