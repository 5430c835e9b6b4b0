# The first of one lane cannot pass a long vehicle that queues in the next.
# Drawn, with --seed 4206.
format: 1
sampling_time: 0.1
horizon: 100
safety: {position_bias: 0.25, clock_offset: 0.03, actuator_strength: 0.68, sensor_error: 0.26, sensor_speed_error: 0.04,
  sensor_field_of_view: 176}
largest_body: {length: 16.53, width: 2.6}
routes:
- id: a0_c1
  stop_line: 232.25
  points:
  - [239.1, 67.2]
  - [89.78, 26.49]
  - [51.4, 16.03]
  - [15.03, 6.11]
  - [10.04, 4.9]
  - [5.55, 4.08]
  - [1.35, 3.51]
  - [-2.77, 3.07]
  - [-7.0, 2.62]
  - [-11.55, 2.04]
  - [-16.61, 1.2]
  - [-48.7, -4.85]
  - [-66.41, -10.55]
  - [-166.57, -29.43]
  - [-186.87, -30.91]
- id: a1_d1
  stop_line: 232.31
  points:
  - [238.49, 69.43]
  - [89.17, 28.72]
  - [51.4, 16.03]
  - [15.03, 6.11]
  - [10.44, 4.52]
  - [6.35, 2.37]
  - [2.85, -0.33]
  - [0.02, -3.55]
  - [-2.04, -7.3]
  - [-3.25, -11.54]
  - [-3.52, -16.28]
  - [2.02, -138.77]
  speed_limits:
  - [-232.31, 10.65]
  - [-1.59, 2.69]
  - [36.85, 10.65]
- id: b1_a0
  stop_line: 18.21
  points:
  - [-17.61, 29.76]
  - [-10.34, 13.06]
  - [-8.02, 9.03]
  - [-5.04, 5.85]
  - [-1.5, 3.52]
  - [2.48, 2.03]
  - [6.81, 1.35]
  - [11.37, 1.46]
  - [16.05, 2.36]
  - [22.99, 4.25]
  - [52.01, 12.16]
  - [73.54, 18.03]
vehicle_types:
  x:
    length: 14.72
    width: 2.27
    desired_speed: 10.05
    acceleration_limits: [-2.54, 2.92]
    acceleration_weight: 0.2
    gps: {position_noise: 0.094, speed_noise: 0.05, bias: -0.021, latency: 0.3}
    plant: {clock_offset: 0.004, engine_strength: 0.987, brake_strength: 0.936, engine_gain: 0.908,
      brake_gain: 0.692}
    sensor: {size_noise: 0.2, gap_noise: 0.26, speed_noise: 0.03, delay: 0.1}
    red_running: 1.293
  z:
    length: 4.14
    width: 2.03
    desired_speed: 5.3
    acceleration_limits: [-2.59, 0.31]
    acceleration_weight: 1
    gps: {speed_noise: 0.05, bias: -0.25, latency: 0.3, bad_fix_period: 1}
    plant: {actuator_lag: 0.016, dead_time: 0.007, clock_offset: -0.016, engine_strength: 0.97}
    sensor: {heading_noise: 2.255, size_noise: 0.186, gap_noise: 0.058, speed_noise: 0.04, delay: 0.015}
    red_running: 1.496
traffic:
  arrivals:
  - {id: v0, type: x, route: a0_c1, depart: 22.33}
  - {id: v1, type: z, route: a1_d1, depart: 24.54}
  - {id: v2, type: z, route: a0_c1, depart: 5.95}
  - {id: v4, type: x, route: a1_d1, depart: 22.02}
  - {id: v7, type: z, route: a1_d1, depart: 0.0}
  cyclists:
  - {id: cyclist1, desired_speed: 3.74, depart: 0.0, route: a1_d1, red_running: 0.953}
  pedestrians:
  - {id: walker4, desired_speed: 0.27, depart: 25.97, crosswalk: crosswalk0, backwards: true}
signals: {amber: 3.6}
automated_share: 0.899
crosswalks:
- id: crosswalk0
  width: 3.65
  points:
  - [10.75, 7.13]
  - [12.49, -0.05]
cycle_routes: []
radio: {loss: 0.175, delay: 0.287, jitter: 0.203, profile: its_g5}
faults:
- {kind: blackout, target: v0, position: 19.52, duration: 0.66}
- {kind: crash, target: v1, position: -79.56, duration: 0.55}
- {kind: gps_shift, target: v0, position: -84.56, size: 0.264, duration: 2.39}
- {kind: crash, target: v1, position: -123.28, duration: 7.11}
- {kind: sensor_outage, target: coordinator, time: 52.8, duration: 1.43}
