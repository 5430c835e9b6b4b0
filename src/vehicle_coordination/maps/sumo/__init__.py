"""The parts of the SUMO import: files, vehicle types, demand, arms and routes."""
