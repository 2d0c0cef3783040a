"""Torch modules, and the one bridge from them to Thinc."""
