"""All solver benchmarks, one after another on one thread."""

import os
from importlib import import_module

BENCHMARKS = (
    "solve_speed",
    "iterations",
    "single_qp",
    "model_lag",
    "mpc_step",
    "scaling",
    "startup",
)


def main() -> None:
    # The libraries read these when they are imported.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    for name in BENCHMARKS:
        import_module(name).main()
        print(flush=True)


if __name__ == "__main__":
    main()
