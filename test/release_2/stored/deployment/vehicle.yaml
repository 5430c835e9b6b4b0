format: 1
id: car1
route: car1
desired_speed: 30 kph
jerk_limit: 1.5 m/s^3
