"""Treebank and text files, read into plain data and written from it."""
