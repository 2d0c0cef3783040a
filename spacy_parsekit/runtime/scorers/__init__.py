"""The twins of the torch scorers. Each is built from saved arrays, and scores `PackedSentences`.

A sentence of n words has n + 1 positions: its root and its words, or its fenceposts. Scores for
pairs of them come as each sentence's square, end to end. Labels are scored only for what is chosen.
"""
