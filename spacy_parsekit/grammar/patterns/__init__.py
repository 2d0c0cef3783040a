"""Patterns over trees: Tregex for constituents, and Semgrex for dependencies."""
