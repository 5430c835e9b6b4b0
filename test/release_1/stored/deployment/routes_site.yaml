format: 1
horizon: 150
origin: [57.78, 12.77]
largest_body: {length: 5, width: 2}
safety: {leader_braking: 4, position_error: 0.25}
routes:
- {id: east, points: [[-60, 0], [40, 0]], stop_line: 54}
- {id: north, points: [[0, -60], [0, 40]], stop_line: 54, speed_limits: [[-54, 30 km/h]]}
