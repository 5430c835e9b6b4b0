"""MCAP files, written and read. Reading needs no ROS."""
