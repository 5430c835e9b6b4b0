"""Numerical helpers for both the vehicle and the coordinator."""
