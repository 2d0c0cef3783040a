"""A page of a parser's worst sentences: the gold tree over the system's, with the differences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from ..errors import ParsekitError
from ..formats.conllu import DEPREL, FORM, UPOS, Sentence
from ..formats.terminal import printable
from ..scoring.analysis import Item, Judged
from ..trees import NO_HEAD
from .figures import MARK_INK, Arc, constituency_figure, dependency_figure
from .pictures import is_right_to_left, page, scrolling, svg

_LEGEND = (
    f'<p>In <b style="color:{MARK_INK}">red</b>: in the gold tree, what the system missed; '
    "in the system's, what it got wrong.</p>\n"
)


def error_page(sentences: Sequence[Judged], scores: str) -> str:
    parts = [
        "<h1>The worst sentences</h1>\n",
        _LEGEND if sentences else "<p>No sentence has an error.</p>\n",
    ]
    for sentence in sentences:
        errors = f"{sentence.errors} error{'s' * (sentence.errors > 1)}"
        parts.append(f"<h2>Sentence {sentence.number}: {errors}</h2>\n")
        parts.append(f'<p dir="auto">{escape(printable(text_of(sentence)))}</p>\n')
        # The two trees scroll together, so that a word stays above itself.
        sides = ("gold", sentence.gold), ("system", sentence.system)
        parts.append(scrolling("".join(f"<h3>{n}</h3>{''.join(_trees(i))}" for n, i in sides)))
    return page("Errors", "".join([*parts, f"<h1>Scores</h1>\n<pre>{escape(scores)}</pre>\n"]))


def text_of(sentence: Judged) -> str:
    tree = (sentence.gold or sentence.system)[0].tree
    return " ".join([row[FORM] for row in tree.words] if isinstance(tree, Sentence) else tree.words)


def _trees(items: Sequence[Item]) -> Iterator[str]:
    """The system may have cut a gold sentence into several."""
    for tree in {id(item.tree): item.tree for item in items}.values():
        wrong = {item.node for item in items if item.tree is tree and not item.is_right}
        if isinstance(tree, Sentence):
            words, tags = ([row[column] for row in tree.words] for column in (FORM, UPOS))
            arcs = [
                Arc(head, word + 1, tree.words[word][DEPREL], word in wrong)
                for word, head in enumerate(tree.heads)
                if head != NO_HEAD
            ]
            is_rtl = is_right_to_left(words)
            figure = dependency_figure(words, tags, arcs, right_to_left=is_rtl)
        else:
            blank, is_rtl = [None] * len(tree.constituents), is_right_to_left(tree.words)
            try:
                figure = constituency_figure(tree, blank, right_to_left=is_rtl, marked=wrong)
            except ParsekitError:
                yield "<p>This tree is too deep to draw.</p>"
                continue
        yield f"<div>{svg([figure])}</div>"
