"""The messages and their rules: what vehicle and coordinator must agree on."""
