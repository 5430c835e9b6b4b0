# Coordinator to vehicle: one round of a plan.
RadioHeader header
uint64 plan
uint32 round
float64 start           # When the plan's horizon begins; probes and samples count from here
string method           # projection or relaxation
Probe[] probes
float64[] ceiling       # On routes: the furthest allowed position at each sample
float64[] reach_limit   # On routes: the same for the point at which the vehicle could stop
