# A vehicle waits for its own stage of the fixed cycle, and often loses radio contact.
# Drawn, with --seed 4780.
format: 1
sampling_time: 0.2
horizon: 100
safety: {actuator_lag: 0.27, clock_offset: 0.03, actuator_strength: 0.98, grade: 0.07, sensor_range: 131.94,
  sensor_speed_error: 0.48}
routes:
- id: a0_c1
  stop_line: 523.83
  points:
  - [532.24, 43.59]
  - [74.96, 7.2]
  - [42.79, 6.65]
  - [9.96, 4.03]
  - [6.71, 3.48]
  - [3.81, 2.39]
  - [1.28, 0.8]
  - [-0.84, -1.25]
  - [-2.51, -3.73]
  - [-3.69, -6.6]
  - [-4.34, -9.83]
  - [-7.95, -42.54]
  - [-7.99, -61.03]
  - [-11.88, -96.27]
  speed_limits:
  - [-523.83, 20.09]
- id: a1_b1
  stop_line: 523.83
  points:
  - [532.08, 45.58]
  - [74.8, 9.19]
  - [42.95, 4.65]
  - [10.12, 2.04]
  - [7.65, 2.08]
  - [5.47, 2.57]
  - [3.52, 3.49]
  - [1.76, 4.77]
  - [0.16, 6.38]
  - [-1.33, 8.27]
  - [-2.75, 10.39]
  - [-16.57, 32.21]
  speed_limits:
  - [-523.83, 30.4]
- id: a1_c0
  stop_line: 523.83
  points:
  - [532.08, 45.58]
  - [74.8, 9.19]
  - [42.95, 4.65]
  - [10.12, 2.04]
  - [7.29, 1.56]
  - [4.75, 0.61]
  - [2.55, -0.78]
  - [0.7, -2.57]
  - [-0.75, -4.73]
  - [-1.78, -7.24]
  - [-2.35, -10.05]
  - [-5.97, -42.76]
  - [-9.97, -60.81]
  - [-13.87, -96.05]
  speed_limits:
  - [-523.83, 28.34]
- id: b1_a1
  stop_line: 16.1
  points:
  - [-16.82, 20.53]
  - [-8.21, 6.93]
  - [-6.21, 4.16]
  - [-4.01, 1.88]
  - [-1.6, 0.08]
  - [1.03, -1.23]
  - [3.91, -2.08]
  - [7.05, -2.47]
  - [10.47, -2.41]
  - [76.18, 2.82]
  speed_limits:
  - [-16.1, 25.5]
  - [33.48, 3.97]
  - [61.48, 25.5]
vehicle_types:
  y:
    length: 10.78
    width: 1.17
    desired_speed: 25.76
    acceleration_limits: [-3.57, 0.9]
    acceleration_weight: 0.2
    gps: {position_noise: 0.043, speed_noise: 0.05, bias: -0.2}
    plant: {grade: 0.012, clock_offset: 0.01, engine_strength: 0.998, brake_strength: 0.991, engine_gain: 1.001}
    sensor: {heading_noise: 5.0, speed_noise: 0.301}
    red_running: 2.0
  z:
    length: 13.47
    width: 1.25
    desired_speed: 25.66
    acceleration_limits: [-3.39, 0.95]
    acceleration_weight: 1
    gps: {position_noise: 0.078, speed_noise: 0.011, bias: -0.2}
    plant: {dead_time: 0.112, grade: 0.03, clock_offset: 0.021, engine_strength: 0.99, brake_strength: 0.999,
      engine_gain: 0.987, brake_gain: 0.981}
    sensor: {heading_noise: 2.995, size_noise: 0.083, gap_noise: 0.01, speed_noise: 0.199}
    red_running: 0.0
traffic:
  arrivals:
  - {id: v0, type: z, route: a1_b1, depart: 1.93}
  - {id: v4, type: y, route: a1_b1, depart: 2.1}
  - {id: v5, type: z, route: a1_c0, depart: 0.0}
  cyclists: []
  pedestrians:
  - {id: walker1, desired_speed: 0.63, depart: 12.07, crosswalk: crosswalk1, backwards: false}
  - {id: walker2, desired_speed: 0.79, depart: 30.63, crosswalk: crosswalk0, backwards: true}
  - {id: walker4, desired_speed: 0.42, depart: 18.39, crosswalk: crosswalk0, backwards: false}
signals: {least_green: 5.57}
automated_share: 0.635
crosswalks:
- id: crosswalk0
  width: 3.05
  points:
  - [-9.28, -53.1]
  - [-6.67, -53.68]
- id: crosswalk1
  width: 2.88
  points:
  - [-6.19, 2.77]
  - [0.47, 9.19]
cycle_routes: []
operator_delay: 15
radio: {loss: 0.5, delay: 0.219, jitter: 0.3, duplication: 0.035, profile: its_g5, burst_period: 8.58,
  burst_length: 1.46}
roadside_sensor: {range: 31.44, position_noise: 0.8, speed_noise: 0.744, delay: 0.494, missed: 0.294,
  dropout: 0.976}
faults:
- {kind: crash, target: v0, position: -46.29}
- {kind: blackout, target: v4, position: -510.1, duration: 5.91}
- {kind: gps_outage, target: v5, position: -505.17, duration: 14.47}
- {kind: sensor_outage, target: coordinator, time: 21.12, duration: 1.49}
