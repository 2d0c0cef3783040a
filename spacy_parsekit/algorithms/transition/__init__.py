"""Transition systems, with their oracles and searches."""
