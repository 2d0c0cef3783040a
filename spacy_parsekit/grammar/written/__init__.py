"""Grammars that people write: their notation, normal form and chart parsers."""
