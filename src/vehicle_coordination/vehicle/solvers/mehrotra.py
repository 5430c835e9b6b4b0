"""The step rules of Mehrotra's predictor-corrector method, which all three interior points share.

They differ in how they solve the Newton system. The kernels compile these functions, and the
general solver calls them as they are.
"""


def boundary_rate(rate: float, value: float, step: float) -> float:
    """Fold in one positive variable. The inverse of the result is the longest feasible step."""
    return -step / value if step + rate * value < 0 else rate


def centring(gap: float, predicted_gap: float, power: int) -> float:
    """The duality gap to aim for, given the one that the predictor would reach."""
    return min(predicted_gap / gap, 1.0) ** power * gap


def corrector_weight(predictor_length: float) -> float:
    """Of the second-order term, which is a poor guide after a predictor shorter than a third."""
    return min(1.0, 3 * predictor_length)
