# From the signal heads, once a period. Whatever drives the lamps must show red if these cease.
float64 stamp
float64 answers      # The stamp of the last request that they have acted on
SignalHead[] heads   # Every signal group, in alphabetical order
string fault         # Why they do not follow the requests, if they do not
