# Every key that routes and traffic add.
format: 1
duration: 2 min
order: fcfs
largest_body: {length: 13, width: 2.6}
safety: {leader_braking: 5}
routes:
- {id: east, points: [[-150, 0], [60, 0]], stop_line: 144}
- {id: north, points: [[0, -150], [0, -20], [0, 60]], stop_line: 143, speed_limits: [[-143, 40 km/h], [-20, 30 km/h]]}
vehicle_types:
  car: {desired_speed: 45 km/h, route: east}
  bus: {length: 12, width: 2.5, acceleration_limits: [-2, 1]}
vehicles:
- {id: early, type: car, position: -60, speed: 10}
traffic:
  flows:
  - {route: east, rate: 300 /h, type: car}
  - {id: shuttle, route: north, rate: 1 /min, type: bus, speed: 5}
  - {route: north, rate: 0.01 /s, desired_speed: 9}
  arrivals:
  - {id: line 5, depart: 20, route: north, type: bus}
  - {depart: 0.5 min, route: east, speed: 7}
