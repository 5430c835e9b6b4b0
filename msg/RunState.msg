# The coordinator's latest run, whenever it changes.
uint64 run
string name
string stage   # preparing, running, done or aborted
float64 zero   # The run's time 0, once it is running
string text    # Whom it waits for and why, or why it was aborted
