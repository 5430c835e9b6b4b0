"""The vehicle's problem on a route: two times, speed limits, leaders and a jerk limit."""
