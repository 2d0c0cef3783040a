"""The standard scores of the field, over plain data."""
