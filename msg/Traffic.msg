# Coordinator to vehicle, on routes: whom to expect ahead. Nobody else will move as planned.
RadioHeader header
RoadUser[] ahead
