# One vehicle's own settings. The coordinator never learns its weights or limits.
format: 1
id: car1
length: 4.2
width: 1.8
desired_speed: 30 km/h
speed_weight: 1
acceleration_weight: 1
acceleration_limits: [-3, 1.6]
zone: [0, 12]  # where its front bumper is when it enters, and when its rear has left
