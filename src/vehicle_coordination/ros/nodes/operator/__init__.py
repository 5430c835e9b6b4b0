"""The commands that an operator gives the running coordinator."""
