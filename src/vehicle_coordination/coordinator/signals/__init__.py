"""Serves people by signals, and decides when automated vehicles may pass among them."""
