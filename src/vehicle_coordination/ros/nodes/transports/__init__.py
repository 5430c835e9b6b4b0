"""How a deployed node reaches the others: over DDS topics, or as frames over UDP."""
