"""Docs as flat arrays of words and sentences, and what the networks read of each spelling."""
