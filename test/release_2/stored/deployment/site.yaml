format: 1
horizon: 15 s
projection: +proj=tmerc +lat_0=57.78 +lon_0=12.77 +ellps=WGS84
largest_body: {length: 5, width: 2}
safety:
  leader_braking: 4
  sensor_range: 80
  sensor_error: 0.3
  sensor_speed_error: 0.15
  sensor_delay: 0.3
  sensor_dropout: 0.2
routes:
- {id: car1, points: [[-40, 0], [20, 0]], stop_line: 34}
- {id: car2, points: [[0, -40], [0, 20]], stop_line: 34}
