"""The `signal_heads` node."""
