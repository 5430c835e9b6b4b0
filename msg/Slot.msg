string vehicle
float64[2] times   # t_in and t_out
