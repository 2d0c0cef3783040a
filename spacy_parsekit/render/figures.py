"""One tree as SVG: dependencies as square arcs, constituents by svgling."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from html import escape
from typing import NamedTuple

from ..errors import ParsekitError
from ..formats.terminal import printable, width
from ..trees import ConstituencyTree

#: svgling recurses once a level, and XML readers refuse elements nested more than 256 deep.
MAX_LEVELS = 200
FONT = "Arial, Helvetica, sans-serif"
MARK_INK = "#cf222e"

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


class Arc(NamedTuple):
    """Words count from 1, and the head 0 is the root."""

    head: int
    dependent: int
    label: str
    is_marked: bool = False


def arc_levels(arcs: Sequence[Arc]) -> dict[Arc, int]:
    """Return how high each arc between two words stands: one above the shorter ones below it."""
    levels = {}
    highest = [0] * max((max(arc[:2]) for arc in arcs), default=0)  # between a word and the next
    for arc in sorted(arcs, key=lambda arc: abs(arc.head - arc.dependent)):
        first, last = sorted(arc[:2])
        if 0 < first < last:
            levels[arc] = max(highest[first:last]) + 1
            highest[first:last] = [levels[arc]] * (last - first)
    return levels


def dependency_figure(
    words: Sequence[str], tags: Sequence[str], arcs: Sequence[Arc], *, right_to_left: bool = False
) -> Figure:
    """Draw words with their tags and arcs. A root has its label beside its tag."""
    words, tags, inks = list(map(one_line, words)), list(map(one_line, tags)), [_INK] * len(tags)
    for _, root, label, is_marked in (arc for arc in arcs if not arc.head):
        tags[root - 1] = one_line(f"{tags[root - 1]} ({label})")
        inks[root - 1] = MARK_INK if is_marked else _INK
    levels = arc_levels(arcs)
    sizes = [9 * width(text) for text in words + tags] + [7.5 * width(a.label) + 16 for a in levels]
    distance = round(min(max(max(sizes) + 10, 76), 400))
    xs = [distance * place + distance // 2 for place in range(len(words))]
    xs = xs[::-1] if right_to_left else xs
    parts = [
        f'<text x="{x}" y="22" font-size="16" fill="{_WORD_INK}">{escape(word)}</text>'
        f'<text x="{x}" y="43" fill="{ink}">{escape(tag)}</text>'
        for x, word, tag, ink in zip(xs, words, tags, inks, strict=True)
    ]
    parts += (
        _arc(arc, xs[arc.head - 1], xs[arc.dependent - 1], -level * _LEVEL_HEIGHT - 6)
        for arc, level in levels.items()
    )
    content = "\n".join(parts)
    content = f'<g font-size="13" text-anchor="middle" fill="{_INK}">{content}</g>'
    above = max(levels.values(), default=0) * _LEVEL_HEIGHT + 6 + _MARGIN
    size = len(words) * distance + 2 * _MARGIN, above + 46 + _MARGIN
    return Figure(content, -_MARGIN, -above, *size)


def _arc(arc: Arc, head: int, dependent: int, top: int) -> str:
    """The label is plain text, since librsvg and other viewers do not draw text on a path."""
    head += 9 if head < dependent else -9  # clear of the arrow that comes in there
    ink, thickness = (MARK_INK, 3) if arc.is_marked else (_INK, 1.5)
    return (
        f'<g fill="{ink}"><path d="M{head},0 V{top} H{dependent} V0" fill="none" stroke="{ink}" '
        f'stroke-width="{thickness}"/><path d="M{dependent},2 l-4,-8 h8 z"/><text '
        f'x="{(head + dependent) // 2}" y="{top + 16}">{escape(one_line(arc.label))}</text></g>'
    )


def constituency_figure(
    tree: ConstituencyTree,
    probabilities: Sequence[float | None],
    *,
    right_to_left: bool = False,
    marked: Collection[int] = (),
) -> Figure:
    """Draw a tree, with its constituents' probabilities. Those at the places `marked` stand out."""
    import svgling

    def add(child: object) -> None:
        parent = stack[-1][0]
        parent.insert(1 if right_to_left else len(parent), child)

    root: list[object] = [""]
    stack, marked_nodes = [(root, len(tree.words))], set()
    phrases = list(zip(tree.constituents, probabilities, strict=True))[::-1]
    for place, (word, tag) in enumerate(zip(tree.words, tree.tags, strict=True)):
        while stack[-1][1] <= place:
            stack.pop()
        while phrases and phrases[-1][0].start == place:
            is_marked = len(tree.constituents) - len(phrases) in marked
            (_, end, label), probability = phrases.pop()
            node: list[object] = [_padded(scored(label, probability))]
            add(node)
            marked_nodes.update([id(node)] * is_marked)
            stack.append((node, end))
        if len(stack) > MAX_LEVELS:
            raise ParsekitError(
                f"The tree of {' '.join(tree.words[:8])[:60]!r} is more than {MAX_LEVELS} levels "
                "deep, which is too deep to draw. Draw one of its constituents instead."
            )
        add([_padded(tag), _padded(word)] if tag else _padded(word))
    top = root[1] if len(root) == 2 and isinstance(root[1], list) else root
    layout = svgling.draw_tree(
        top,
        font_style=svgling.core.SANS,
        average_glyph_width=1.6,
        leaf_padding=1.5,
        distance_to_daughter=1.4,
        text_color=_INK,
    )
    layout.set_leaf_style(text_color=_WORD_INK)
    for path in _paths(top, marked_nodes) if marked else ():
        layout.set_node_style(path, text_color=MARK_INK)
        layout.box_constituent(path, fill=MARK_INK, fill_opacity=0.04)
    size = layout.width() + 2 * _MARGIN, layout.height() + 2 * _MARGIN
    return Figure(layout.get_svg().tostring(), -_MARGIN, -_MARGIN, *size)


def _paths(node: list[object], wanted: set[int]) -> Iterator[tuple[int, ...]]:
    """Yield the ways down to the nodes whose identities are `wanted`, as svgling names them."""
    if id(node) in wanted:
        yield ()
    for place, child in enumerate(node[1:]):
        if isinstance(child, list):
            yield from ((place, *path) for path in _paths(child, wanted))


def scored(label: str, probability: float | None) -> str:
    return label if probability is None else f"{label} {probability:.2f}"


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _padded(text: str) -> str:
    """svgling gives every character the same room. Spaces, which SVG hides, make up for that."""
    broad = sum(0.6 if c in "MWmw@%" else 0.2 * c.isupper() for c in text)
    return one_line(text) + " " * (width(text) - len(text) + int(broad))
