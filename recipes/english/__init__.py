"""The recipe of the English model. `python -m recipes.english --help` lists its steps."""
