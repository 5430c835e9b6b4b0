"""A vehicle on a road of its own, through a zone that all share: the paper's setting."""
