"""Decoding the layers of tags together, so that they agree."""
