"""In the cabinet of the signal heads. It shares no code with the coordinator's planning."""
