"""The `coordinator` node."""
