# To the drive-by-wire system, once a period. docs/deployment.md says how to apply it.
std_msgs/Header header
float64 acceleration   # m/s^2; negative brakes
float64 speed          # m/s; what the acceleration leads to in one period
bool enable            # False: do not act on this command
bool emergency_stop
float64 period         # s
float64 timeout        # s; brake once the newest command is this old and its fallback is used up
float64[] fallback     # Past the last stopping point: the accelerations of the following periods
