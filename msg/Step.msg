# The simulator's lockstep. A node answers each step with one of its own, turn for turn.
uint64 simulation   # When the run was launched, in nanoseconds; tells runs apart
uint64 sequence
Turn[] turns
