"""Linear dynamics with affine path constraints, on OSQP and HiGHS."""
