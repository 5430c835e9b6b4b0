"""Cars, sensors, radio, faults, referee, and the runners that need no ROS."""
