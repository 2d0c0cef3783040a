"""Dependency parsers: graph-based, arc-standard and stack-pointer."""
