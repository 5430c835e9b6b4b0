"""The picture that rviz shows, laid out without ROS. `nodes/markers.py` publishes it."""
