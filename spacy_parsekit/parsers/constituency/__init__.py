"""Constituency parsers: span-based, shift-reduce and PCFG."""
