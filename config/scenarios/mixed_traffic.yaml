# A town junction where half of the vehicles are automated, with cyclists and pedestrians.
# Traffic keeps right. The street from west to east has cycle lanes, and every arm a crosswalk.
format: 1
horizon: 300
duration: 120
automated_share: 50 %

vehicle_types:
  car: {length: 4.2, width: 1.8, acceleration_limits: [-4, 2], desired_speed: 50 km/h}
  van: {length: 6, width: 2.1, acceleration_limits: [-3.5, 1.6], desired_speed: 50 km/h}

traffic:
  flows:
    - {route: west_east, type: car, rate: 140 /h}
    - {route: west_east, type: van, rate: 20 /h}
    - {route: west_south, type: car, rate: 45 /h}
    - {route: west_north, type: car, rate: 45 /h}
    - {route: south_north, type: car, rate: 140 /h}
    - {route: south_north, type: van, rate: 20 /h}
    - {route: south_east, type: car, rate: 45 /h}
    - {route: south_west, type: car, rate: 45 /h}
    - {route: east_west, type: car, rate: 140 /h}
    - {route: east_west, type: van, rate: 20 /h}
    - {route: east_north, type: car, rate: 45 /h}
    - {route: east_south, type: car, rate: 45 /h}
    - {route: north_south, type: car, rate: 140 /h}
    - {route: north_south, type: van, rate: 20 /h}
    - {route: north_west, type: car, rate: 45 /h}
    - {route: north_east, type: car, rate: 45 /h}
  cyclists:
    - {route: cycle_west_east, rate: 40 /h}
    - {route: cycle_east_west, rate: 40 /h}
    - {route: south_north, rate: 20 /h}
  pedestrians:
    - {crosswalk: west, rate: 50 /h}
    - {crosswalk: south, rate: 50 /h}
    - {crosswalk: east, rate: 50 /h}
    - {crosswalk: north, rate: 50 /h}

crosswalks:
  - {id: west, points: [[-12, -5.5], [-12, 5.5]], width: 3}
  - {id: south, points: [[3.8, -12], [-3.8, -12]], width: 3}
  - {id: east, points: [[12, 5.5], [12, -5.5]], width: 3}
  - {id: north, points: [[-3.8, 12], [3.8, 12]], width: 3}

cycle_routes:
  - {id: cycle_west_east, stop_line: 66, points: [[-80, -4.5], [50, -4.5]]}
  - {id: cycle_east_west, stop_line: 66, points: [[80, 4.5], [-50, 4.5]]}

# The stop lines are 14 m from the centre. The limits in the turns keep to 3 m/s^2 sideways.
routes:
  - id: west_east
    stop_line: 96
    points: [[-110, -1.75], [50, -1.75]]
    speed_limits: [[-96, 13.9]]
  - id: west_south
    stop_line: 96
    points: [[-110, -1.75], [-10, -1.75], [-8.39, -1.91], [-6.84, -2.38], [-5.42, -3.14],
             [-4.17, -4.17], [-3.14, -5.42], [-2.38, -6.84], [-1.91, -8.39],
             [-1.75, -10], [-1.75, -50]]
    speed_limits: [[-96, 13.9], [4, 4.9], [17, 13.9]]
  - id: west_north
    stop_line: 96
    points: [[-110, -1.75], [-10, -1.75], [-7.71, -1.52], [-5.5, -0.86], [-3.47, 0.23],
             [-1.69, 1.69], [-0.23, 3.47], [0.86, 5.5], [1.52, 7.71],
             [1.75, 10], [1.75, 50]]
    speed_limits: [[-96, 13.9], [4, 5.9], [22, 13.9]]
  - id: south_north
    stop_line: 96
    points: [[1.75, -110], [1.75, 50]]
    speed_limits: [[-96, 13.9]]
  - id: south_east
    stop_line: 96
    points: [[1.75, -110], [1.75, -10], [1.91, -8.39], [2.38, -6.84], [3.14, -5.42],
             [4.17, -4.17], [5.42, -3.14], [6.84, -2.38], [8.39, -1.91],
             [10, -1.75], [50, -1.75]]
    speed_limits: [[-96, 13.9], [4, 4.9], [17, 13.9]]
  - id: south_west
    stop_line: 96
    points: [[1.75, -110], [1.75, -10], [1.52, -7.71], [0.86, -5.5], [-0.23, -3.47],
             [-1.69, -1.69], [-3.47, -0.23], [-5.5, 0.86], [-7.71, 1.52],
             [-10, 1.75], [-50, 1.75]]
    speed_limits: [[-96, 13.9], [4, 5.9], [22, 13.9]]
  - id: east_west
    stop_line: 96
    points: [[110, 1.75], [-50, 1.75]]
    speed_limits: [[-96, 13.9]]
  - id: east_north
    stop_line: 96
    points: [[110, 1.75], [10, 1.75], [8.39, 1.91], [6.84, 2.38], [5.42, 3.14],
             [4.17, 4.17], [3.14, 5.42], [2.38, 6.84], [1.91, 8.39],
             [1.75, 10], [1.75, 50]]
    speed_limits: [[-96, 13.9], [4, 4.9], [17, 13.9]]
  - id: east_south
    stop_line: 96
    points: [[110, 1.75], [10, 1.75], [7.71, 1.52], [5.5, 0.86], [3.47, -0.23],
             [1.69, -1.69], [0.23, -3.47], [-0.86, -5.5], [-1.52, -7.71],
             [-1.75, -10], [-1.75, -50]]
    speed_limits: [[-96, 13.9], [4, 5.9], [22, 13.9]]
  - id: north_south
    stop_line: 96
    points: [[-1.75, 110], [-1.75, -50]]
    speed_limits: [[-96, 13.9]]
  - id: north_west
    stop_line: 96
    points: [[-1.75, 110], [-1.75, 10], [-1.91, 8.39], [-2.38, 6.84], [-3.14, 5.42],
             [-4.17, 4.17], [-5.42, 3.14], [-6.84, 2.38], [-8.39, 1.91],
             [-10, 1.75], [-50, 1.75]]
    speed_limits: [[-96, 13.9], [4, 4.9], [17, 13.9]]
  - id: north_east
    stop_line: 96
    points: [[-1.75, 110], [-1.75, 10], [-1.52, 7.71], [-0.86, 5.5], [0.23, 3.47],
             [1.69, 1.69], [3.47, 0.23], [5.5, -0.86], [7.71, -1.52],
             [10, -1.75], [50, -1.75]]
    speed_limits: [[-96, 13.9], [4, 5.9], [22, 13.9]]
