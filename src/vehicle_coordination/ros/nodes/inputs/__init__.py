"""What the nodes on a vehicle hear from its drivers and its operator."""
