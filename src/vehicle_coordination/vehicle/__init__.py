"""What runs on a car: estimate, MPC, stopping rule, state machine. No I/O, no clock."""
