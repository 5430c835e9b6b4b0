# The simulated vehicles on the road, once a period.
VehicleState[] vehicles
