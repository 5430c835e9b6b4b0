# Arrivals from a file, and bounds that follow from the vehicles.
format: 1
routes:
- {id: east, points: [[-150, 0], [60, 0]], stop_line: 144}
- {id: north, points: [[0, -150], [0, 60]], stop_line: 144}
vehicle_types:
  car: {acceleration_limits: [-3.5, 2]}
  bus: {length: 12, width: 2.5, desired_speed: 8}
traffic: {arrivals: arrivals.csv}
