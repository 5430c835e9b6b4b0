"""The release. A colcon workspace has no metadata to read it from."""

__version__ = "1.0.0"
