"""One tree as SVG: dependencies by displaCy, constituents by svgling."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from spacy.displacy.render import DependencyRenderer

from ..errors import ParsekitError
from ..formats.terminal import printable, width
from ..treebanks.listing import TokenRecord
from ..trees import ConstituencyTree

#: svgling recurses once a level, and XML readers refuse elements nested more than 256 deep.
MAX_LEVELS = 200
FONT = "Arial, Helvetica, sans-serif"

_INK = "#1f2328"
_WORD_INK = "#0550ae"
_LEVEL_HEIGHT = 26
_MARGIN = 12


class Figure(NamedTuple):
    """SVG elements, and the part of their plane that shows them."""

    content: str
    left: float
    top: float
    width: float
    height: float


class _Arcs(DependencyRenderer):
    """displaCy's square arcs, at a height that does not grow with the distance between words."""

    def render_arrow(self, label: str, start: int, end: int, direction: str, i: int) -> str:
        self._head_is_first = direction == "right"
        return super().render_arrow(label, start, end, direction, i).replace('side="right"', "")

    def get_arc(self, x_start: int, y: int, y_curve: int, x_end: int) -> str:
        level = round((y - y_curve) * 6 / self.distance)
        # An arc leaves its head to one side, clear of the arrow that comes in there.
        inward = 9 if x_start < x_end else -9
        ends = (x_start + inward, x_end) if self._head_is_first else (x_start, x_end - inward)
        # Always from the left, since Chromium turns the label of a reversed path upside down.
        return super().get_arc(min(ends), y, y - level * _LEVEL_HEIGHT - 6, max(ends))


def dependency_figure(tokens: Sequence[TokenRecord], *, direction: str = "ltr") -> Figure:
    """Draw the words that `token_records` gives."""
    words, arcs, longest = [], [], 0.0
    for place, token in enumerate(tokens):
        tag, head = token.get("pos") or token.get("tag", ""), token.get("head")
        label = _scored(token.get("dep", ""), token.get("head_prob"))
        if head == 0:
            tag = f"{tag} ({label})".strip()
        elif head:
            start, end = sorted((place, head - 1))
            # displaCy escapes words, but neither tags nor labels.
            arcs.append({"start": start, "end": end, "label": escape(_text(label))})
            arcs[-1]["dir"] = "left" if place == start else "right"
        words.append({"text": _text(token["text"]), "tag": escape(_text(tag))})
        longest = max(longest, 9 * width(token["text"]), 9 * width(tag), 7.5 * width(label) + 16)
    distance = round(min(max(longest + 10, 76), 400))
    options = {"compact": True, "distance": distance, "offset_x": distance // 2, "word_spacing": 22}
    renderer = _Arcs({**options, "arrow_spacing": 0, "arrow_stroke": 1.5})
    renderer.direction = direction
    # Pictures on one page share their IDs, so only equal arcs may have equal IDs.
    name = hashlib.sha256(repr((words, arcs, direction)).encode()).hexdigest()[:10]
    svg = renderer.render_svg(name, words, arcs).strip()
    content = svg[svg.index(">") + 1 : svg.rindex("</svg>")]
    above = renderer.highest_level * _LEVEL_HEIGHT + 6 + _MARGIN
    content = content.replace('-word" fill="currentColor"', f'-word" fill="{_WORD_INK}"')
    content = content.replace("</tspan>\n    <tspan", "</tspan><tspan")  # it would shift the word
    content = content.replace('-tag" dy="2em"', '-tag" dy="1.6em" font-size="13"')
    content = f'<g font-size="16" color="{_INK}">{content}</g>'
    left = (distance // 2 if direction == "rtl" else 0) - _MARGIN
    size = len(words) * distance + 2 * _MARGIN
    return Figure(content, left, renderer.offset_y - above, size, above + 46 + _MARGIN)


def constituency_figure(tree: ConstituencyTree, probabilities: Sequence[float | None]) -> Figure:
    """Draw a tree, with each constituent's probability where it has one."""
    import svgling

    root: list[object] = [""]
    stack = [(root, len(tree.words))]
    phrases = list(zip(tree.constituents, probabilities, strict=True))[::-1]
    for place, (word, tag) in enumerate(zip(tree.words, tree.tags, strict=True)):
        while stack[-1][1] <= place:
            stack.pop()
        while phrases and phrases[-1][0].start == place:
            (_, end, label), probability = phrases.pop()
            node: list[object] = [_padded(_scored(label, probability))]
            stack[-1][0].append(node)
            stack.append((node, end))
        if len(stack) > MAX_LEVELS:
            raise ParsekitError(
                f"The tree of {' '.join(tree.words[:8])[:60]!r} is more than {MAX_LEVELS} levels "
                "deep, which is too deep to draw. Draw one of its constituents instead."
            )
        stack[-1][0].append([_padded(tag), _padded(word)] if tag else _padded(word))
    layout = svgling.draw_tree(
        root[1] if len(root) == 2 and isinstance(root[1], list) else root,
        font_style=svgling.core.SANS,
        average_glyph_width=1.6,
        leaf_padding=1.5,
        distance_to_daughter=1.4,
        text_color=_INK,
    )
    layout.set_leaf_style(text_color=_WORD_INK)
    size = layout.width() + 2 * _MARGIN, layout.height() + 2 * _MARGIN
    return Figure(layout.get_svg().tostring(), -_MARGIN, -_MARGIN, *size)


def _scored(label: str, probability: float | None) -> str:
    return label if probability is None else f"{label} {probability:.2f}"


def _text(text: str) -> str:
    return printable(" ".join(text.split()))


def _padded(text: str) -> str:
    """svgling gives every character the same room. Spaces, which SVG hides, make up for that."""
    broad = sum(0.6 if c in "MWmw@%" else 0.2 * c.isupper() for c in text)
    return _text(text) + " " * (width(text) - len(text) + int(broad))
