"""A simulation over DDS, in which time waits for every node."""
