"""Corpus readers, batchers, callbacks and distillation."""
