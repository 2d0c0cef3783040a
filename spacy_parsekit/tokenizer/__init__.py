"""The tokenizer, which learns a treebank's words and multiword tokens."""
