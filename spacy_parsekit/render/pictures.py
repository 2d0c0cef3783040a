"""Pictures of the trees on Docs: SVG, a web page, LaTeX code, or a cell's output in Jupyter."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from spacy.tokens import Doc, Span, Token

from ..annotations.constituents import sentence_nodes, span_nodes
from ..errors import ParsekitError
from ..formats.files import PathLike, atomic_output, extension
from ..formats.terminal import printable
from ..grammar.enhanced import Heads
from ..treebanks.conllu.enhanced import token_heads
from ..treebanks.listing import (
    TREE_GROUPS,
    numbered_heads,
    probability_of,
    sentence_words,
    token_records,
)
from . import tex
from .figures import FONT, Arc, Figure, constituency_figure, dependency_figure, scored

DEPENDENCIES, ENHANCED = "dependencies", "enhanced"

_FORMATS = {".svg": "svg", ".html": "html", ".htm": "html", ".tex": "tex"}
_PAGE = """<!DOCTYPE html>
<html>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
</head>
<body style="margin:2rem;background:#fff;color:#1f2328;font-family:{font}">
{body}</body>
</html>
"""


class _Sentence(NamedTuple):
    """A sentence's text, and each of its layers as SVG and as LaTeX."""

    text: str
    figures: list[Figure]
    codes: list[str]


class Picture:
    """Trees, one under the other. Jupyter displays it."""

    def __init__(self, sentences: list[_Sentence]) -> None:
        self._sentences = sentences

    @property
    def svg(self) -> str:
        """One image of all the trees, on white so that it also reads on a dark page."""
        return svg([figure for one in self._sentences for figure in one.figures])

    @property
    def html(self) -> str:
        """A page that needs no other file and runs no script."""
        return page("Trees", self._repr_html_())

    @property
    def tex(self) -> str:
        """A LaTeX document with a page for each tree, whose environments can go into a paper."""
        return tex.document(code for one in self._sentences for code in one.codes)

    def save(self, path: PathLike) -> None:
        """Write an .svg, .html or .tex file."""
        text = getattr(self, picture_format(path))
        with atomic_output(path) as file:
            file.write(text)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_html_(self) -> str:
        return "".join(
            f'<figure style="margin:0 0 2rem"><figcaption dir="auto">{escape(text)}</figcaption>\n'
            + "".join(scrolling(svg([one])) for one in figures)
            + "</figure>\n"
            for text, figures, _ in self._sentences
        )


def draw(
    docs: Doc | Span | Iterable[Doc | Span], *, layers: str | Sequence[str] | None = None
) -> Picture:
    """Draw the trees of Docs, sentences or constituents, with their confidence if it is set.

    docs: a Doc, a sentence or a constituent, or several of them.
    layers: "dependencies", "enhanced", or names of span groups that hold trees. By default,
        whichever of "dependencies", "constituents" and "ccg" are there.
    """
    chosen = [layers] if isinstance(layers, str) else layers
    sentences: list[_Sentence] = []
    for item in [docs] if isinstance(docs, Doc | Span) else docs:
        if not isinstance(item, Doc | Span):
            raise ParsekitError(f"draw takes parsed Docs and Spans, not {type(item).__name__}.")
        if any(not token.is_space for token in item):
            sentences += _figures(item, _layers(item, chosen))
    return Picture(sentences)


def page(title: str, body: str) -> str:
    return _PAGE.format(title=title, font=FONT, body=body)


def scrolling(content: str) -> str:
    return f'<div style="overflow-x:auto">{content}</div>\n'


def picture_format(path: PathLike) -> str:
    if extension(path) not in _FORMATS:
        raise ParsekitError(f"{path} must end in .tex, .svg or .html, to say which to write.")
    return _FORMATS[extension(path)]


def _layers(item: Doc | Span, chosen: Sequence[str] | None) -> Sequence[str]:
    doc = item if isinstance(item, Doc) else item.doc
    present = [DEPENDENCIES, ENHANCED] * doc.has_annotation("DEP") + list(doc.spans)
    layers = chosen or [name for name in (DEPENDENCIES, *TREE_GROUPS) if name in present]
    if missing := [name for name in layers or ["trees"] if name not in present]:
        raise ParsekitError(
            f"There are no {missing[0]} to draw for {item.text[:40]!r}, which has "
            f"{', '.join(present) or 'not been parsed'}."
        )
    return layers


def _figures(item: Doc | Span, layers: Sequence[str]) -> Iterator[_Sentence]:
    doc = item if isinstance(item, Doc) else item.doc
    groups = {
        key: sentence_nodes(item, key, allow_cut=True)
        if isinstance(item, Doc)
        else span_nodes(item, key)
        for key in layers
        if key not in (DEPENDENCIES, ENHANCED)
    }
    enhanced = token_heads(doc, derive=True) if ENHANCED in layers else {}
    for index, words in enumerate(sentence_words(item, list(groups.values()))):
        text = doc[words[0].i : words[-1].i + 1].text
        is_rtl = is_right_to_left(
            [w.text for w in words], doc.vocab.writing_system.get("direction")
        )
        figures, codes = [], []
        for layer in layers:
            if layer not in groups:
                graph = _graph(words, enhanced if layer == ENHANCED else None)
                figures.append(dependency_figure(*graph, right_to_left=is_rtl))
                codes.append(tex.dependency_code(*graph))
            else:
                tree, spans = groups[layer][index]
                probabilities = list(map(probability_of, spans))
                figures.append(constituency_figure(tree, probabilities, right_to_left=is_rtl))
                codes.append(tex.constituency_code(tree, probabilities))
        yield _Sentence(printable(text.replace("\r", " ")), figures, codes)


def _graph(
    words: list[Token], enhanced: dict[int, Heads] | None
) -> tuple[list[str], list[str], list[Arc]]:
    """Return the words' texts, tags and arcs."""
    tokens = token_records(words)
    if enhanced is None:
        arcs = [
            Arc(token["head"], token["id"], scored(token["dep"], token.get("head_prob")))
            for token in tokens
            if "head" in token
        ]
    else:
        numbered = enumerate(numbered_heads(words, enhanced), 1)
        arcs = [Arc(head, word, label) for word, heads in numbered for head, label in heads]
    tags = [token.get("pos") or token.get("tag", "") for token in tokens]
    return [token["text"] for token in tokens], tags, arcs


def is_right_to_left(words: Sequence[str], direction: str | None = None) -> bool:
    """Go by the script of most words, and in a tie by the language's `direction`."""
    kinds = Counter(kind for w in words for kind in set(map(unicodedata.bidirectional, w)))
    lead = kinds["R"] + kinds["AL"] - kinds["L"]
    return lead > 0 if lead else direction == "rtl"


def svg(figures: Sequence[Figure]) -> str:
    parts, height = [], 0.0
    for figure in figures:
        shift = f"translate({-figure.left:.0f},{height - figure.top:.0f})"
        parts.append(f'<g transform="{shift}">{figure.content}</g>\n')
        height += figure.height
    width = max((figure.width for figure in figures), default=0)
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'font-family="{FONT}" style="max-width:none">\n'
        f'<rect width="100%" height="100%" rx="6" fill="#fff"/>\n{"".join(parts)}</svg>\n'
    )
