"""Dependency and constituency parsers as spaCy components."""
