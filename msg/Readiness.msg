# Vehicle to coordinator, a few times a second during a run.
RadioHeader header
uint64 run
string progress    # preparing, driving or stopped
string objection   # Why it is not ready, or has left the run
float64 run_up     # Seconds that its run-up would take from where it stands
