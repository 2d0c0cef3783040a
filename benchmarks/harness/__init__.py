"""What the scripts share: data, training, scoring, timing by turns, and tables.

It uses only the package's public surface, so that it also runs under another release's Python.
"""
