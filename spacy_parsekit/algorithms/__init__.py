"""Decoders on plain NumPy arrays."""
