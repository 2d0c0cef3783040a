"""The network that finds sentences, and what it reads beside the words."""
