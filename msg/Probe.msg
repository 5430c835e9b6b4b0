# Times to evaluate. One that is left out is the vehicle's own choice.
float64[<=1] t_in
float64[<=1] t_out
