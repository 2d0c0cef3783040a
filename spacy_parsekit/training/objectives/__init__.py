"""How each layer is learned: its gold annotation, what it counts, and its loss."""
