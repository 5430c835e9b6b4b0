"""Plant, sensors, radio, referee, and the runners that need no ROS."""
