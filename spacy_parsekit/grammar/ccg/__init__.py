"""Combinatory Categorial Grammar: categories, combinators, derivations and their search."""
