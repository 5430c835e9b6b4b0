"""The `vehicle` node."""
