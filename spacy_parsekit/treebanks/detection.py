"""Other names for parts of `registry`."""

from .registry import TREEBANK_EXTENSIONS as FORMATS
from .registry import read_file, treebank_format

__all__ = ["FORMATS", "read_file", "treebank_format"]
