# Every key that a shared zone takes, each away from its default.
format: 1
name: Every key
sampling_time: 50 ms
horizon: 400
margin: 75 cm
order: ["007", 7, Bil å]
method: relaxation
first_guess: plain
solver: general
updates: false
coordination: false
origin: [57.78, 12.77]
safety:
  position_error: 400 mm
  position_bias: 1 ft
  actuator_lag: 0.2 s
  clock_offset: 20 ms
  actuator_strength: 80 %
  gps_outage: 3
vehicle_types:
  van:
    position: -0.09 km
    speed: 36 km/h
    desired_speed: 30 mph
    speed_weight: 2
    acceleration_weight: 5
    acceleration_limits: [-0.4 g, 1.5 m/s^2]
    zone: [1, 11]
    length: 5.5
    width: 2.1 m
    model_lag: 0.15
    gps: {position_noise: 5 cm, speed_noise: 0.04 m/s}
    plant: {actuator_lag: 0.12}
vehicles:
- id: 007
  type: van
  speed: 9
  gps:
    bias: -0.1
    latency: 30 ms
    bad_fix_period: 4
    bad_fix_size: [0.6, 1.5]
    trace: gps.csv
    trace_offset: 0.5
  plant: {clock_offset: -5 ms, engine_strength: 0.9, brake_strength: 85 %}
- &plain {id: 7, position: -70, speed: 8, zone: [0, 8], desired_speed: null}
- {<<: *plain, id: Bil å, position: -100}
lead_in: {duration: 0.5 min, planning: 6, from_standstill: true}
radio:
  loss: 20 %
  duplication: 0.05
  delay: 40 ms
  jitter: 0.03
  burst_period: 0.01 h
  burst_length: 0.7
  trace: radio.csv
  trace_offset: 1
faults:
- {kind: blackout, time: 1, duration: 0.4}
- {kind: crash, target: coordinator, time: -1, duration: 2}
- {kind: stall, target: 7, position: -30}
- {kind: gps_outage, target: 007, position: -50, duration: 1.5}
- {kind: gps_shift, target: Bil å, time: 2, duration: 3, size: -1.2}
