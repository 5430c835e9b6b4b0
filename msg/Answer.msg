# Vehicle to coordinator. With neither evaluations nor positions it declines the plan.
RadioHeader header
uint64 plan
uint32 round
Evaluation[] evaluations
float64[] positions   # On routes: the passage that it offers to drive, one position a sample
float64 cost
float64 margin
float64 headway
