"""Defaults of a bulk job, apart from it so that the command line shows them without spaCy."""

DEFAULT_MODEL = "spacy_parsekit"
SHARD_SIZE = 500_000
