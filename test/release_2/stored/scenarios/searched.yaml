# Found by the search, with --seed 670535025.
format: 1
sampling_time: 0.5
horizon: 20
safety: {position_error: 0.71, actuator_lag: 0.36, actuator_strength: 1.0, sensor_range: 170.45, sensor_error: 0.39,
  sensor_delay: 0.37}
routes:
- id: a_c
  stop_line: 75.52
  points:
  - [79.0, 15.88]
  - [4.68, 2.48]
  - [3.03, 2.16]
  - [1.57, 1.82]
  - [0.22, 1.44]
  - [-1.06, 0.99]
  - [-2.36, 0.46]
  - [-3.72, -0.18]
  - [-5.21, -0.96]
  - [-69.65, -35.33]
  speed_limits:
  - [-75.52, 8.89]
  - [78.08, 1.97]
  - [86.33, 8.89]
- id: b_d
  stop_line: 83.35
  points:
  - [-16.21, 86.91]
  - [-2.42, 4.71]
  - [-2.13, 3.06]
  - [-1.82, 1.6]
  - [-1.47, 0.25]
  - [-1.07, -1.04]
  - [-0.6, -2.35]
  - [-0.02, -3.73]
  - [0.66, -5.26]
  - [9.27, -23.82]
- id: c_b
  stop_line: 170.34
  points:
  - [-153.99, -83.98]
  - [-3.7, -3.8]
  - [-2.3, -2.91]
  - [-1.14, -1.87]
  - [-0.24, -0.69]
  - [0.4, 0.62]
  - [0.78, 2.05]
  - [0.9, 3.59]
  - [0.75, 5.25]
  - [-10.34, 71.39]
  speed_limits:
  - [-170.34, 7.97]
  - [38.88, 2.33]
  - [75.71, 7.97]
- id: d_b
  stop_line: 127.54
  points:
  - [57.22, -119.61]
  - [3.58, -3.9]
  - [2.95, -2.5]
  - [2.43, -1.23]
  - [1.99, -0.03]
  - [1.63, 1.15]
  - [1.31, 2.39]
  - [1.02, 3.73]
  - [0.75, 5.25]
  - [-10.34, 71.39]
vehicle_types:
  x:
    length: 10.59
    width: 2.22
    desired_speed: 8.39
    acceleration_limits: [-2.15, 0.66]
    acceleration_weight: 4
    gps: {position_noise: 0.236, latency: 0.7}
    plant: {actuator_lag: 0.346, clock_offset: 0.003}
    sensor: {gap_noise: 0.217, speed_noise: 0.086, delay: 0.217}
  y:
    length: 14.13
    width: 1.69
    desired_speed: 8.39
    acceleration_limits: [-1.9, 0.74]
    acceleration_weight: 0.2
    gps: {position_noise: 0.236, bias: 0.118, latency: 1.5}
    plant: {actuator_lag: 0.341}
    sensor: {delay: 0.054}
traffic:
  arrivals:
  - {id: v0, type: x, route: a_c, depart: 1.07}
  - {id: v1, type: x, route: a_c, depart: 0.89}
  - {id: v3, type: y, route: a_c, depart: 0.0}
  - {id: v5, type: y, route: a_c, depart: 1.02}
vehicles:
- {id: broken, route: a_c, position: 33.86, speed: 0, type: x}
radio: {delay: 0.06, jitter: 0.004}
faults:
- {kind: crash, time: 11.52, duration: 12.9}
- {kind: stall, target: v1, position: -29.19, duration: 11.93}
- {kind: blackout, time: 1.45, target: coordinator, duration: 0.4}
- {kind: gps_shift, target: v1, position: -33.47, size: 0.0, duration: 14.45}
- {kind: gps_outage, target: v0, position: 23.09, duration: 12.58}
- {kind: stall, target: broken, time: 0, duration: 63.55}
