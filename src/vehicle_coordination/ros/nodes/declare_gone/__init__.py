"""The operator's `declare_gone` command."""
