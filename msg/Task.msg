# What one run asks of one vehicle. Position and speed are those at the run's time 0.
uint64 run                  # Different for every run
string route                # Empty in a shared zone
float64 position
float64 speed
float64 desired_speed
float64 speed_weight
float64 acceleration_weight
float64[<=1] stop_position  # Empty leaves it to the vehicle
float64 queue               # Metres beyond the zone in which it must not brake, for those behind it
