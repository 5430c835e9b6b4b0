# Two to eight cars and a mix of faults, all drawn from the seed: for campaigns.
format: 1
horizon: 200
random_vehicles: [2, 8]
random_faults: true

# The faults stay inside these bounds, and the margin follows from them.
safety:
  actuator_strength: 0.8
  actuator_lag: 0.2
  clock_offset: 0.02
  position_error: 0.4
  position_bias: 0.3
