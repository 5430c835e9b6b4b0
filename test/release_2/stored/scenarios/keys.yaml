# Every key and unit that release 2 added.
format: 1
horizon: 12 s
projection: EPSG:32632
operator_delay: 0.5 min
duration: 1 min
safety:
  sensor_range: 300 ft
  sensor_error: 40 cm
  sensor_speed_error: 1 ft/s
  sensor_delay: 200000 us
  sensor_dropout: 300000000 ns
routes:
- {id: east, points: [[499880, 6400000], [500040, 6400000]], stop_line: 114}
- {id: north, points: [[500000, 6399880], [500000, 6400040]], stop_line: 114}
vehicle_types:
  shuttle: {jerk_limit: 1.2 m/s^3, desired_speed: 25 kph, sensor: {gap_noise: 0.1}}
vehicles:
- id: a
  route: east
  position: -60
  speed: 27 km/hr
  jerk_limit: 4
  sensor: {gap_noise: 30 cm, speed_noise: 0.2, delay: 0.1, dropout: 0.2, dropout_period: 5}
traffic:
  flows:
  - {route: north, rate: 180 vph, type: shuttle}
