# In a simulation: what one program is handed at one moment, or what it gives back.
string program      # A vehicle's id, or "coordinator"
uint64 boot         # 0 ends the program; its next turn starts it afresh
float64 time        # On the program's own clock
bool tick           # Whether a new period begins
float64[<=2] speed  # stamp, speed
float64[<=3] fix    # stamp, position, accuracy
float64[<=3] leader # stamp, gap, speed
Status[] statuses
Answer[] answers
Query[] queries
Grant[] grants
Command[<=1] command
Event[] events
TimedPlan[] plans
