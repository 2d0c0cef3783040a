"""Trees as LaTeX: dependencies for tikz-dependency, and constituents for forest."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence

from ..trees import ConstituencyTree
from .figures import Arc, arc_levels, one_line, scored

_DOCUMENT = r"""\documentclass[border=6pt,multi=dependency,multi=forest]{standalone}
\usepackage{iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
STAND-INS\else
  \usepackage{fontspec} % For another script, add \setmainfont{a font that has it}.
\fi
\usepackage{tikz-dependency}
\usepackage[linguistics]{forest}
\begin{document}
"""
_STAND_INS = r"""  % pdfLaTeX shows a character that it lacks by its code.
  \newcommand{\standin}[2]{\ifcsname u8:\detokenize{#1}\endcsname
    \else\DeclareUnicodeCharacter{#2}{[U+#2]}\fi}
"""
_NAMED = {
    "\\": "backslash",
    "~": "asciitilde",
    "^": "asciicircum",
    "<": "less",
    ">": "greater",
    "|": "bar",
    '"': "quotedbl",
    "'": "quotesingle",
    "`": "asciigrave",
}
_ESCAPES = str.maketrans(
    {
        **{character: f"\\text{name}{{}}" for character, name in _NAMED.items()},
        **{character: f"\\{character}" for character in "#$%_{}"},
        "&": r"\symbol{38}",  # \& parts the words of tikz-dependency
    }
)


def document(pictures: Iterable[str]) -> str:
    """Return a file that compiles to a page for each picture."""
    body = "\n".join(pictures)
    others = sorted(character for character in set(body) if not character.isascii())
    stand_ins = "".join(f"  \\standin{{{one}}}{{{ord(one):04X}}}\n" for one in others)
    preamble = _DOCUMENT.replace("STAND-INS", stand_ins and _STAND_INS + stand_ins)
    return f"{preamble}\n{body}\n\\end{{document}}\n"


def dependency_code(words: Sequence[str], tags: Sequence[str], arcs: Sequence[Arc]) -> str:
    rows = [r" \& ".join(map(_text, row)) + r" \\" for row in (words, tags) if any(row)]
    lines = [r"\begin{deptext}[column sep=1.2em]", *(f"  {row}" for row in rows), r"\end{deptext}"]
    levels = arc_levels(arcs)
    for arc in arcs:
        height = f"[edge height={3 * levels.get(arc, max(levels.values(), default=0) + 1)}ex]"
        start = rf"\depedge{height}{{{arc.head}}}" if arc.head else rf"\deproot{height}"
        lines.append(f"{start}{{{arc.dependent}}}{_text(arc.label)}")
    return "\n  ".join([r"\begin{dependency}", *lines]) + "\n\\end{dependency}\n"


def constituency_code(tree: ConstituencyTree, probabilities: Sequence[float | None]) -> str:
    """Write a word on each line, indented by its depth."""
    opens: list[list[str]] = [[] for _ in tree.words]
    closes = [0] * len(tree.words)
    phrases = list(zip(tree.constituents, probabilities, strict=True))
    if not phrases or phrases[0][0][:2] != (0, len(tree.words)):
        opens[0], closes[-1] = ["[{} "], 1
    for (start, end, label), probability in phrases:
        opens[start].append(f"[{_text(scored(label, probability))} ")
        closes[end - 1] += 1
    lines, depth = [r"\begin{forest}"], 1
    for before, tag, word, after in zip(opens, tree.tags, tree.words, closes, strict=True):
        leaf = f"[{_text(tag)} [{_text(word)}]]" if tag else f"[{_text(word)}]"
        lines.append("  " * depth + "".join(before) + leaf + "]" * after)
        depth += len(before) - after
    return "\n".join([*lines, "\\end{forest}\n"])


def _text(text: str) -> str:
    """Return one group that prints `text`. Its braces hide what forest and TikZ would parse."""
    escaped = unicodedata.normalize("NFC", one_line(text)).translate(_ESCAPES)
    for twice in ("--", ",,"):  # these are ligatures
        while twice in escaped:
            escaped = escaped.replace(twice, "{}".join(twice))
    return f"{{{escaped}}}"
