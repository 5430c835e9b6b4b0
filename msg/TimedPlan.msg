# A plan, whose own times count from start, made between began and ended. For the record only.
float64 began
float64 ended
float64 start
Plan plan
