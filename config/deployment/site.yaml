# What the coordinator and every vehicle must agree on. Give each computer the same copy.
format: 1
sampling_time: 0.1
horizon: 200
origin: [57.78, 12.77]  # latitude and longitude of the map's (0, 0): replace with your survey

# The bounds that your equipment must meet. The margin follows from them.
safety:
  position_error: 0.3 m
  position_bias: 0.2 m
  actuator_lag: 0.1 s
  grade: 0 %  # the steepest on any approach or exit, up or down
  clock_offset: 0.01 s
