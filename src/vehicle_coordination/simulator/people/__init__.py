"""Simulated drivers, cyclists and pedestrians. They share no code with our programs."""
