"""The release. A colcon workspace has no metadata to read it from."""

__version__ = "3.0.0"
