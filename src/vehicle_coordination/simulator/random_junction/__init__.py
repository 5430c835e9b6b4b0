"""Whole scenarios drawn inside the safety assumptions, and a search among them for failures."""
