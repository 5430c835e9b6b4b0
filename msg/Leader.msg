# From the forward sensor: the vehicle ahead, along the own route.
std_msgs/Header header
float64 gap     # m, bumper to bumper; infinity says that the road is free
float64 speed   # m/s, over ground
