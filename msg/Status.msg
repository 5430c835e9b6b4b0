# Vehicle to coordinator, a few times a second.
RadioHeader header
string phase        # waiting, granted, committed, blocking or cleared
string reason       # Why it is waiting or blocking
bool ready          # It hears the coordinator and would take a slot
bool drifted        # It has strayed from the trajectory that its slot was planned for.
                    # Once cleared: it is still on its route, and follows no passage
uint64 seen_grant   # The highest grant number that it has answered
uint64 held_grant   # The grant that it acts on, or 0
float64 position
float64 speed
string route
float64 length
float64 width
