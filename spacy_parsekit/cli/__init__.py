"""The `parsekit` command. Its modules import spaCy on first use, so that `--help` is quick."""

from .app import main

__all__ = ["main"]
