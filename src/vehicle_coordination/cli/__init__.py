"""The coordination command."""
