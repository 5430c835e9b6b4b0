"""The coordinator's mathematics. It sees vehicles only through their answers."""
