"""Lemmas from a table of the training words, and from edit rules for other words."""
