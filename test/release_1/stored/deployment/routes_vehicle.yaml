format: 1
id: car1
route: east
length: 4.6
width: 1.9
desired_speed: 40 km/h
acceleration_weight: 2
acceleration_limits: [-3, 1.6]
