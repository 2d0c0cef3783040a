"""Scorers, which turn word vectors into scores for arcs, spans, transitions and tags."""
