# From the forward sensor: every object within its range and field of view. Empty is a free road.
std_msgs/Header header
float64 heading          # rad: the vehicle's own, to the left of the site's x axis
SensedObject[] objects
