# A four-way junction with one 3.5 m lane each way, right-hand traffic, and turns.
# Routes are named after the arms that they come from and go to. x is east and y north.
format: 1
horizon: 300
duration: 120

vehicle_types:
  car: {length: 4.2, width: 1.8, acceleration_limits: [-3, 2], desired_speed: 50 km/h}
  truck: {length: 10, width: 2.5, acceleration_limits: [-3, 1.2], desired_speed: 50 km/h}

# 1,440 vehicles an hour in all; each rate is in vehicles a second.
traffic:
  flows:
    - {route: west_east, type: car, rate: 0.05}
    - {route: west_south, type: car, rate: 0.02}
    - {route: west_north, type: car, rate: 0.02}
    - {route: west_east, type: truck, rate: 0.005}
    - {route: west_south, type: truck, rate: 0.0025}
    - {route: west_north, type: truck, rate: 0.0025}
    - {route: south_north, type: car, rate: 0.05}
    - {route: south_east, type: car, rate: 0.02}
    - {route: south_west, type: car, rate: 0.02}
    - {route: south_north, type: truck, rate: 0.005}
    - {route: south_east, type: truck, rate: 0.0025}
    - {route: south_west, type: truck, rate: 0.0025}
    - {route: east_west, type: car, rate: 0.05}
    - {route: east_north, type: car, rate: 0.02}
    - {route: east_south, type: car, rate: 0.02}
    - {route: east_west, type: truck, rate: 0.005}
    - {route: east_north, type: truck, rate: 0.0025}
    - {route: east_south, type: truck, rate: 0.0025}
    - {route: north_south, type: car, rate: 0.05}
    - {route: north_west, type: car, rate: 0.02}
    - {route: north_east, type: car, rate: 0.02}
    - {route: north_south, type: truck, rate: 0.005}
    - {route: north_west, type: truck, rate: 0.0025}
    - {route: north_east, type: truck, rate: 0.0025}

# The stop lines are 10 m from the centre. The limits in the turns keep to 3 m/s^2 sideways.
routes:
  - id: west_east
    stop_line: 100
    points: [[-110, -1.75], [50, -1.75]]
    speed_limits: [[-100, 13.9]]
  - id: west_south
    stop_line: 100
    points: [[-110, -1.75], [-10, -1.75], [-8.39, -1.91], [-6.84, -2.38], [-5.42, -3.14],
             [-4.17, -4.17], [-3.14, -5.42], [-2.38, -6.84], [-1.91, -8.39],
             [-1.75, -10], [-1.75, -50]]
    speed_limits: [[-100, 13.9], [0, 4.9], [13, 13.9]]
  - id: west_north
    stop_line: 100
    points: [[-110, -1.75], [-10, -1.75], [-7.71, -1.52], [-5.5, -0.86], [-3.47, 0.23],
             [-1.69, 1.69], [-0.23, 3.47], [0.86, 5.5], [1.52, 7.71],
             [1.75, 10], [1.75, 50]]
    speed_limits: [[-100, 13.9], [0, 5.9], [18, 13.9]]
  - id: south_north
    stop_line: 100
    points: [[1.75, -110], [1.75, 50]]
    speed_limits: [[-100, 13.9]]
  - id: south_east
    stop_line: 100
    points: [[1.75, -110], [1.75, -10], [1.91, -8.39], [2.38, -6.84], [3.14, -5.42],
             [4.17, -4.17], [5.42, -3.14], [6.84, -2.38], [8.39, -1.91],
             [10, -1.75], [50, -1.75]]
    speed_limits: [[-100, 13.9], [0, 4.9], [13, 13.9]]
  - id: south_west
    stop_line: 100
    points: [[1.75, -110], [1.75, -10], [1.52, -7.71], [0.86, -5.5], [-0.23, -3.47],
             [-1.69, -1.69], [-3.47, -0.23], [-5.5, 0.86], [-7.71, 1.52],
             [-10, 1.75], [-50, 1.75]]
    speed_limits: [[-100, 13.9], [0, 5.9], [18, 13.9]]
  - id: east_west
    stop_line: 100
    points: [[110, 1.75], [-50, 1.75]]
    speed_limits: [[-100, 13.9]]
  - id: east_north
    stop_line: 100
    points: [[110, 1.75], [10, 1.75], [8.39, 1.91], [6.84, 2.38], [5.42, 3.14],
             [4.17, 4.17], [3.14, 5.42], [2.38, 6.84], [1.91, 8.39],
             [1.75, 10], [1.75, 50]]
    speed_limits: [[-100, 13.9], [0, 4.9], [13, 13.9]]
  - id: east_south
    stop_line: 100
    points: [[110, 1.75], [10, 1.75], [7.71, 1.52], [5.5, 0.86], [3.47, -0.23],
             [1.69, -1.69], [0.23, -3.47], [-0.86, -5.5], [-1.52, -7.71],
             [-1.75, -10], [-1.75, -50]]
    speed_limits: [[-100, 13.9], [0, 5.9], [18, 13.9]]
  - id: north_south
    stop_line: 100
    points: [[-1.75, 110], [-1.75, -50]]
    speed_limits: [[-100, 13.9]]
  - id: north_west
    stop_line: 100
    points: [[-1.75, 110], [-1.75, 10], [-1.91, 8.39], [-2.38, 6.84], [-3.14, 5.42],
             [-4.17, 4.17], [-5.42, 3.14], [-6.84, 2.38], [-8.39, 1.91],
             [-10, 1.75], [-50, 1.75]]
    speed_limits: [[-100, 13.9], [0, 4.9], [13, 13.9]]
  - id: north_east
    stop_line: 100
    points: [[-1.75, 110], [-1.75, 10], [-1.52, 7.71], [-0.86, 5.5], [0.23, 3.47],
             [1.69, 1.69], [3.47, 0.23], [5.5, -0.86], [7.71, -1.52],
             [10, -1.75], [50, -1.75]]
    speed_limits: [[-100, 13.9], [0, 5.9], [18, 13.9]]
