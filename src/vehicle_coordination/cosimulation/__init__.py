"""Our programs on the vehicles of a running SUMO."""
