# One iteration of the SQP.
Slot[] slots
float64 cost
float64 residual   # The KKT residual, or the next step in seconds: see docs/method.md
float64 step       # The largest change of a time
