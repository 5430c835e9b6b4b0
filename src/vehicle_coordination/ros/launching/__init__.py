"""Which processes each launch starts, and the two ways to start them."""
