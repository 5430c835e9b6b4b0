# Junction 312 of tee.osm: 6 routes, in the map's own frame.
# Left out signals, rules of priority, lane changes, and lanes that are closed to cars.
# A map has no demand: assumed up to 150 vehicles an hour on each approach for 120 s, all cars.
# The map has only latitudes and longitudes, so x is east and y north of an `origin` in its middle. To choose the frame, put a map_projector_info.yaml beside it.
# Lanes 101, 312, 202, 313, 203, 102, 321, 201 and 4 more state no speed limit: took Lanelet2's default of 50 km/h.
# The map has no stop line for 101, 102, 103: took the junction's edge.
format: 1
horizon: 300
duration: 120
origin: [57.78, 12.77]

vehicle_types:
  car: {length: 5.0, width: 1.8, desired_speed: 13.89}

routes:
  - id: 101_to_202
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89], [-1.5, 4.92], [14.5, 13.89]]
    points: [[110.0, 1.75], [10.0, 1.75], [8.88, 1.83], [7.81, 2.04], [6.79, 2.4], [5.84, 2.88], [4.96, 3.47], [4.17, 4.17], [3.47, 4.96], [2.88, 5.84], [2.4, 6.79], [2.04, 7.81], [1.82, 8.88], [1.75, 10.0], [1.75, 50.0]]
  - id: 101_to_203
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89]]
    points: [[110.0, 1.75], [10.0, 1.75], [-10.0, 1.75], [-50.0, 1.75]]
  - id: 102_to_201
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89], [-1.5, 5.86], [19.5, 13.89]]
    points: [[-1.75, 110.0], [-1.75, 10.0], [-1.64, 8.41], [-1.33, 6.88], [-0.83, 5.43], [-0.14, 4.07], [0.7, 2.82], [1.69, 1.69], [2.82, 0.7], [4.07, -0.14], [5.43, -0.83], [6.88, -1.33], [8.41, -1.64], [10.0, -1.75], [50.0, -1.75]]
  - id: 102_to_203
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89], [-1.5, 4.92], [14.5, 13.89]]
    points: [[-1.75, 110.0], [-1.75, 10.0], [-1.82, 8.88], [-2.04, 7.81], [-2.4, 6.79], [-2.88, 5.84], [-3.47, 4.96], [-4.17, 4.17], [-4.96, 3.47], [-5.84, 2.88], [-6.79, 2.4], [-7.81, 2.04], [-8.88, 1.83], [-10.0, 1.75], [-50.0, 1.75]]
  - id: 103_to_201
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89]]
    points: [[-110.0, -1.75], [-10.0, -1.75], [10.0, -1.75], [50.0, -1.75]]
  - id: 103_to_202
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89], [-1.5, 5.86], [19.5, 13.89]]
    points: [[-110.0, -1.75], [-10.0, -1.75], [-8.41, -1.64], [-6.88, -1.33], [-5.43, -0.83], [-4.07, -0.14], [-2.82, 0.7], [-1.69, 1.69], [-0.7, 2.82], [0.14, 4.07], [0.83, 5.43], [1.33, 6.88], [1.64, 8.41], [1.75, 10.0], [1.75, 50.0]]

traffic:
  flows:
    - {route: 101_to_202, type: car, rate: 0.02083}
    - {route: 101_to_203, type: car, rate: 0.02083}
    - {route: 102_to_201, type: car, rate: 0.02083}
    - {route: 102_to_203, type: car, rate: 0.02083}
    - {route: 103_to_201, type: car, rate: 0.02083}
    - {route: 103_to_202, type: car, rate: 0.02083}
# Checksum as imported: 7b60eb4b97668443
