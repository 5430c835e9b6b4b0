# A bound on t_out, with its first and second derivative by t_in.
float64 value
float64 slope
float64 curvature
