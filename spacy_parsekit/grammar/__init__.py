"""Written and learned grammars, head rules and categories, over plain data."""
