# From the forward sensor: every vehicle ahead along the own route. Empty is a free road.
std_msgs/Header header
float64[] gaps     # m, bumper to bumper
float64[] speeds   # m/s, over ground
