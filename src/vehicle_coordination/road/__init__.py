"""Paths, the places where they conflict, and map import."""
