# In a simulation: what one program is handed at one moment, or what it gives back.
string program      # A vehicle's id, or "coordinator"
uint64 boot         # 0 ends the program; its next turn starts it afresh
float64 time        # On the program's own clock
bool tick           # Whether a new period begins
float64[] speeds    # stamp and speed of each reading
float64[] fixes     # stamp, position and accuracy of each
float64[] objects   # stamp and own heading, then the fields of each SensedObject
float64[] tracked   # From the roadside sensor: stamp, then the fields of each TrackedObject
SignalState[<=1] signals
SignalRequest[<=1] signal_request
Status[] statuses
uint8[] replies     # A frame without its tag, since the topics' replies have no knots
Query[] queries
Grant[] grants
Traffic[] traffic
string[] gone       # Whom the operator declares gone
GuardCommand[<=1] command
Event[] events
TimedPlan[] plans
