# The simulated people on the road, once a period.
PersonState[] people
