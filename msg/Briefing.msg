# Coordinator to vehicle, a few times a second during a run.
RadioHeader header
string stage    # preparing, running, done or aborted
string name     # Of the run
float64 zero    # The run's time 0, once it is running
Task task
string reason   # Why it was aborted
