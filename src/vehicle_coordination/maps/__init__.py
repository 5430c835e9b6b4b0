"""Importers that make scenarios. Nothing that drives needs them."""
