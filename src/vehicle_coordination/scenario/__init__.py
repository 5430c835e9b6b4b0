"""The file format, read into frozen dataclasses with units and validation."""
