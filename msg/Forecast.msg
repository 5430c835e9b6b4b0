# Vehicle to coordinator, on a route: the answer to probes, with a motion for each.
RadioHeader header
uint64 plan
uint32 round
Evaluation[] evaluations
Motion[] motions
float64 margin
