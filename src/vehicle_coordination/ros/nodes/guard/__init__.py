"""The `guard` node."""
