"""Docs to and from treebank files, and checking, converting and scoring such files."""
