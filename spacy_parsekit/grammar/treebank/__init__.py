"""Grammars counted from a treebank: plain, parent-annotated and lexicalised."""
