"""One vehicle: feasible times, cost and sensitivities, MPC, state estimate."""
