# The result of planning. Times count from the start of the vehicles' horizon.
string status          # converged, infeasible, iteration_limit or stalled
string[] order
Slot[] slots
float64[<=1] cost
uint32 sqp_iterations
uint32 linesearch_iterations
uint32 rounds
bool[<=1] exhaustive   # Whether no cheaper order exists; empty if the order was not searched for
Iteration[] history
string reason          # Why it did not converge
string[<=1] misfit     # The first vehicle of an infeasible order that has no slot
