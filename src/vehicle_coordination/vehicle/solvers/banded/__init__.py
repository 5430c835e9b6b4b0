"""The double integrator, solved in O(N) by compiled code."""
