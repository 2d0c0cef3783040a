"""Docs to and from CoNLL-U."""
