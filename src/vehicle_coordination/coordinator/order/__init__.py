"""The search for the crossing order."""
