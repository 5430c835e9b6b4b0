"""Thin ROS 2 nodes around the state machines."""
