# Where a vehicle is, and what it is doing: its own estimate, or the simulator's truth.
string id
float64 time
float64 position       # m, of the front bumper along its road
float64 speed
float64 acceleration
float64 x              # x, y and heading are those of the centre of the body, in the map frame
float64 y
float64 heading
float64[<=2] slot      # t_in and t_out; empty without a slot
string reason          # Why it is waiting
string[<=1] route
float64 length
float64 width
float64[2] zone        # Without the margin
float64 margin
float64 desired_speed
