# Two cars that would reach a crossing together, and one that comes later.
format: 1
routes:
- {id: east, points: [[-60, 0], [30, 0]], stop_line: 54}
- {id: north, points: [[0, -60], [0, 30]], stop_line: 54}
vehicles:
- {id: a, route: east, position: -40, speed: 8, desired_speed: 8}
- {id: b, route: north, position: -40, speed: 8, desired_speed: 8}
traffic:
  arrivals:
  - {id: c, route: east, depart: 1, desired_speed: 8}
