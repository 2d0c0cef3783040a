"""Encoders, which give each word of a sentence a vector."""
