# A command as the guard takes it, with a fallback that is safe only behind its forward sensor.
Command command
float64[] speeds   # If commands cease: the speeds to drive, from one period after the stamp
float64 to_zone    # Metres for which the vehicle is sure to be outside the zone; negative after.
                   # Above 0 in a command that is not enabled, it leaves the speed to Autoware
bool defers        # From a restarted program: a fallback that is under way goes on
