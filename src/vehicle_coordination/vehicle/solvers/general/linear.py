"""LPs on HiGHS, each answer checked against the KKT conditions."""

from typing import Any

import highspy
import numpy as np

from vehicle_coordination.numerics.arrays import Floats
from vehicle_coordination.vehicle.solvers.general.program import Program, Rows, Solution
from vehicle_coordination.vehicle.solvers.problem import SolverError

TOLERANCE = 1e-6


class LinearProgram:
    """One LP of a vehicle, which starts from its own last basis."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        self._highs.setOptionValue("ipm_iteration_limit", 200)

    def minimise(self, linear: Floats, rows: Rows) -> Floats:
        highs, zeros = self._highs, np.zeros(len(linear))
        basis, shape = highs.getBasis(), (highs.getNumRow(), highs.getNumCol())
        highs.clearModel()
        highs.addVars(len(linear), zeros - np.inf, zeros + np.inf)
        highs.changeColsCost(len(linear), np.arange(len(linear)), linear)
        matrix = rows.matrix
        highs.addRows(
            len(rows.target),
            *rows.hard_bounds(),
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        if basis.valid and shape == matrix.shape:
            highs.setBasis(basis)
        highs.setOptionValue("simplex_iteration_limit", 20 * len(rows.target))
        program = Program(zeros, zeros, linear, rows)
        for method, presolve in (("simplex", "on"), ("simplex", "off"), ("ipm", "off")):
            highs.setOptionValue("solver", method)
            highs.setOptionValue("presolve", presolve)
            highs.run()
            answer = highs.getSolution()
            solution = Solution(np.array(answer.col_value), -np.array(answer.row_dual))
            if answer.dual_valid and program.residuals(solution).within(TOLERANCE):
                return solution.x
            highs.clearSolver()
        raise SolverError("HiGHS found no extreme trajectory that passes the residual check")

    def edge(self) -> Floats:
        """The direction in which the solution moves with the target of the last row."""
        highs: Any = self._highs  # Its annotations lack the calls on the basis.
        _, basic = highs.getBasicVariables()
        _, column = highs.getBasisInverseCol(highs.getNumRow() - 1)
        direction = np.zeros(highs.getNumCol())
        direction[basic[basic >= 0]] = column[basic >= 0]
        return direction
