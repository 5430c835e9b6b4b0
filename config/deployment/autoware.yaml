# The example site, for vehicles that run Autoware with its default parameters.
format: 1
sampling_time: 0.1
horizon: 200
time_gap: 4 s  # keeps Autoware's emergency braking quiet, up to 50 km/h

safety:
  position_error: 0.3 m
  position_bias: 0.2 m
  actuator_lag: 0.6 s  # the command gate's jerk limit makes 0.46 s of it; add your car's own
  grade: 0 %
  clock_offset: 0.01 s
