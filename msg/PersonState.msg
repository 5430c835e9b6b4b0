# A simulated driver, cyclist or pedestrian at one moment.
string id
string kind           # driver, cyclist or pedestrian
string way            # The id of a route, a cycle route or a crosswalk
float64 time
float64 position      # Of its front, from its stop line or its first kerb. NaN off the road
float64 speed
float64 x             # Of the centre of its body
float64 y
float64 heading
float64 length
float64 width
float64 desired_speed
float64[<=1] depart   # When it came to the start of its way
bool backwards        # A pedestrian walks from the crosswalk's second point to its first
string reason         # Why it did not get through, at the end of a run
