"""Formats that people bring and that are not read, known by their first bytes or their names."""

from __future__ import annotations

import re

_BINARY = {
    b"%PDF-": "a PDF document",
    b"PK\x03\x04": "a ZIP archive",
    b"PK\x05\x06": "a ZIP archive",
    b"\xd0\xcf\x11\xe0": "a Microsoft Office document",
    b"\x28\xb5\x2f\xfd": "a Zstandard file",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\0": "an Arrow file",
    b"SQLite format 3\0": "an SQLite database",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
}
_ZIPPED = {
    ".docx": "a Word document (.docx)",
    ".xlsx": "an Excel workbook (.xlsx)",
    ".pptx": "a PowerPoint presentation (.pptx)",
    ".odt": "an OpenDocument text (.odt)",
    ".ods": "an OpenDocument spreadsheet (.ods)",
    ".epub": "an EPUB book",
}
XML = "XML"
JSON = "JSON (not JSONL, which has an object a line)"
# Inline tags such as <b> are not enough, since running text quotes them.
_OPENINGS = {
    "RTF": r"\{\\rtf\d",
    "HTML": r"(?is:(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?"
    r"<(!doctype html|html|head|body|div|p|h[1-6]|ul|table|article|section|meta)[\s>])",
    XML: r"<\?xml\s|<!DOCTYPE\s|<[A-Za-z][\w:.-]*(\s+[\w:.-]+=[^<>\n]*)?>\s*(<[A-Za-z]|\n\s*\S)",
    JSON: r'(\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*"[^"\n]*"\s*,\s*"',
    "LaTeX": r"(%.*\n\s*)*\\documentclass",
    "the Sinica Treebank's notation": r"#\S+\s+[A-Za-z]+\([^\s():]+:",
    "a table (CSV or TSV)": r"(?i:(?=.*\b(text|sentence|content|body)\b))"
    r'"?\w*"?([,;\t]"?\w+"?)+\n',
}
_WORD_TABLE = re.compile(r"(\S+\t\S+\t\d+(\t\S+)?\n+){3}")
_BRAT = "brat's standoff annotation (.ann)"
_COMMENTS = r"(#.*\n\s*)*"
_ANNOTATIONS = {
    "the NEGRA export format": r"(%%.*\n\s*)*#(BOS \d|FORMAT \d|BOT [A-Z])",
    _BRAT: r"([REAMN#*]\d*\t.*\n)*T\d+\t\S+ \d+ \d+[\d ;]*\t",
    "AMR": rf"{_COMMENTS}# ::(id|snt) ",
    "a list of Stanford dependencies": r"[a-z][\w:]*\(\S+-\d+'*, \S+-\d+'*\)\s",
    "WebAnno TSV": rf"#FORMAT=WebAnno|{_COMMENTS}1-1\t\S+\t",
    "CoNLL-2012": rf"#begin document |{_COMMENTS}\S+[ \t]+\d+[ \t]+0([ \t]+\S+){{2}}[ \t]+\(\S+\*",
    "CoNLL-2008": rf"{_COMMENTS}1(\t[^\t\n]+){{7}}\t\d+\t[A-Za-z][^\t\n]*\t\S",
    "CoNLL-2003 (words with entity or chunk tags)": rf"-DOCSTART-\s|{_COMMENTS}"
    r"(?=(?s:.*)[ \t][BI]-[A-Za-z]+[ \t]*\n)((\S+[ \t]+){1,4}(O|[BIESLU]-\S+)[ \t]*\n\s*){3}",
}
_WORD_AND_TAG = re.compile(r".+/([A-Za-z$]{1,6}|\W{1,2})")
_BY_EXTENSION = {
    ".ann": _BRAT,
    **dict.fromkeys((".html", ".htm", ".xhtml"), "HTML"),
    ".xml": XML,
    ".csv": "a table (CSV)",
    ".tsv": "a table (TSV)",
    ".json": JSON,
}
#: Extensions that promise a format which no command writes.
FOREIGN_EXTENSIONS = {
    *_BY_EXTENSION,
    *_ZIPPED,
    *(".pdf", ".doc", ".xls", ".rtf", ".tex", ".yaml", ".yml", ".svg", ".png", ".jpg"),
    *(".parquet", ".arrow", ".db", ".sqlite", ".pkl", ".pickle", ".spacy"),
}


def binary_format(start: bytes, extension: str) -> str | None:
    """Return what a message calls the binary format that `start` opens, if it is a known one."""
    if start[257:262] == b"ustar" and b"\0" in start[:257]:
        return "a tar archive"
    if start.startswith(b"PK\x03\x04") and extension in _ZIPPED:
        return _ZIPPED[extension]
    return next((name for magic, name in _BINARY.items() if start.startswith(magic)), None)


def annotation_format(start: str) -> str | None:
    """Return what a message calls a format of annotated text, if it is one that is not read."""
    if "global.columns" in start:
        return None
    trees = re.sub(r"(?m)^[;#].*", "", start).strip()[:2000]
    leaves = re.findall(r"(?<=\s)(?!\+\s)[^\s()]+(?=[\s)])", trees) if trees[:1] == "(" else []
    if len(leaves) > 1 and sum(map(bool, map(_WORD_AND_TAG.fullmatch, leaves))) > 0.9 * len(leaves):
        return "a bracket file with word/TAG leaves (as in the Sejong treebank)"
    return next(
        (name for name, mark in _ANNOTATIONS.items() if re.match(mark, start.lstrip())), None
    )


def markup_format(start: str, extension: str) -> str | None:
    """Return what a message calls the format of a text that is not plain, if it is a known one."""
    if not (start := start.lstrip()):
        return None
    # In a .conll file, its reader says how to name the columns.
    if _WORD_TABLE.match(start) and not extension.startswith(".conll"):
        return "a table of words, tags and heads (as in Malt-TAB)"
    by_content = (name for name, opening in _OPENINGS.items() if re.match(opening, start))
    return _BY_EXTENSION.get(extension) or next(by_content, None)
