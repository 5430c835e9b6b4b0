# The motion around the zone that an evaluation stands for.
float64 start
float64 step
float64[] curves   # Nine rows of samples: the front, the reach of the following rule, and the stop
                   # at safety.leader_braking, each followed by its derivatives by t_in and t_out
