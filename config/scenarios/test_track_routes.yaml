# A short run of a test day on routes, with a crossing, a merge and two cars in one lane.
format: 1
horizon: 200
order: best

routes:
- {id: west_east, stop_line: 144, points: [[-150, -1.75], [110, -1.75]]}
- {id: south_north, stop_line: 144, points: [[1.75, -150], [1.75, 110]]}
- id: south_east
  stop_line: 144
  points: [[1.75, -150], [1.75, -9.75], [2.02, -7.68], [2.82, -5.75], [4.09, -4.09], [5.75, -2.82],
           [7.68, -2.02], [9.75, -1.75], [110, -1.75]]

vehicle_types:
  car:
    speed: 30 km/h
    desired_speed: 30 km/h
    acceleration_weight: 3
    acceleration_limits: [-3, 2.5]
    gps: {position_noise: 5 cm, speed_noise: 0.03}

vehicles:
- {id: car1, type: car, route: west_east, position: -45}
- {id: car2, type: car, route: south_north, position: -42}
- {id: car3, type: car, route: south_east, position: -60}
