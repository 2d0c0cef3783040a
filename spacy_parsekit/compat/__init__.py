"""Every reliance on spaCy's internals, in one place to check when spaCy changes."""
