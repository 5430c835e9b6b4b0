"""The `rehearsal` node."""
