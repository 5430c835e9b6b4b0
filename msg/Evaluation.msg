# A vehicle's cost V(t_in, t_out), and the feasible times around it.
float64 t_in
float64 t_out
float64 cost
float64[2] gradient
float64[3] hessian    # By (t_in, t_in), (t_in, t_out) and (t_out, t_out)
float64 earliest_in
float64 latest_in
Bound earliest_out
Bound latest_out
