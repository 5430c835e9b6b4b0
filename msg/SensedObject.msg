# A box in the frame of the vehicle's front bumper: x points forward, and y to the left.
float64 x            # m, of its centre
float64 y
float64 heading      # rad, to the left of x
float64 length       # m
float64 width
float64 velocity_x   # m/s, over ground
float64 velocity_y
