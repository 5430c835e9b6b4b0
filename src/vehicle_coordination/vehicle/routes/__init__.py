"""A vehicle on one of the site's routes, where it follows others and keeps speed limits."""
