# The paper's experiment on a real crossing, with 5 m more zone.
format: 1
sampling_time: 0.1
horizon: 200
order: [car1, car2, car3]

# The cars set off 31.3 s before coordination starts, and the SQP begins 24.0 s after that.
lead_in: {duration: 31.3, planning: 7.3, from_standstill: true}

vehicle_types:
  car:
    position: -200
    speed: 50 km/h
    desired_speed: 50 km/h
    speed_weight: 1
    acceleration_weight: 10
    acceleration_limits: [-3, 1.6]
    zone: [0, 13]  # an assumed 8 m, and the 5 m that the paper adds for safety

# The paper gives no noise figures: those below are assumed.
vehicles:
- id: car1
  type: car
  gps: {position_noise: 2 cm, speed_noise: 0.05}
- id: car2
  type: car
  gps: {position_noise: 5 cm, speed_noise: 0.05}
- id: car3
  type: car
  gps: {position_noise: 10 cm, speed_noise: 0.05, bad_fix_period: 1 s, bad_fix_size: [0.5, 2]}
