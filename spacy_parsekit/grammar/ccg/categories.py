"""Categories as CCGbank writes them: `NP[nb]/N`, `(S[dcl]\\NP)/NP`, `S[b]\\NP[conj]`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from ...errors import ParsekitError

FORWARD, BACKWARD, EITHER = "/", "\\", "|"
VARIABLE = "X"
# The functions on categories recurse. Treebanks nest about ten slashes deep.
MAX_DEPTH = 50

_SLASHES = FORWARD, BACKWARD, EITHER
_CONJUNCT = "[conj]"
_PUNCTUATION = frozenset({",", ".", ":", ";", "LRB", "RRB", "LQU", "RQU"})
# Predicate-argument indices, as in `NP_7:B`, link words. They are no part of the category.
_INDEX = re.compile(r"_\d+(?::[BU])?")
_TOKEN = re.compile(r"([^\s()\[\]/\\|]+)(?:\[([^\s()\[\]/\\|]+)\])?|.", re.DOTALL)


class Category:
    """An `Atom`, a `Functor` or a `Conjunct`. Equal categories have the same `text`.

    `shape` is the text without features or directions: only equal shapes can match.
    """

    __slots__ = ("depth", "shape", "text")

    def __init__(self, text: str, shape: str, depth: int) -> None:
        self.text, self.shape, self.depth = text, shape, depth

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Category) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return self.text


class Atom(Category):
    """A category without a slash, such as NP or S[dcl]."""

    __slots__ = ("feature", "name")

    def __init__(self, name: str, feature: str | None = None) -> None:
        super().__init__(f"{name}[{feature}]" if feature else name, name, 0)
        self.name, self.feature = name, feature


class Functor(Category):
    """Takes `argument`, on the side that `slash` leans to, and gives `result`."""

    __slots__ = ("argument", "result", "slash")

    def __init__(self, result: Category, slash: str, argument: Category) -> None:
        left, right = (f"({c.text})" if c.depth else c.text for c in (result, argument))
        depth = 1 + max(result.depth, argument.depth)
        super().__init__(left + slash + right, f"({result.shape}|{argument.shape})", depth)
        self.result, self.slash, self.argument = result, slash, argument


class Conjunct(Category):
    """`X[conj]`: a conjunction and the `X` after it, which wait for an `X` before them."""

    __slots__ = ("inner",)

    def __init__(self, inner: Category) -> None:
        super().__init__(inner.text + _CONJUNCT, inner.shape + _CONJUNCT, inner.depth)
        self.inner = inner


def parse_category(text: str) -> Category:
    """Return the category that `text` spells. Slashes without brackets group to the left."""
    body = _INDEX.sub("", text)
    # Categories, and the brackets and slashes that are not yet part of one.
    stack: list[Category | str] = []
    for token in _TOKEN.finditer(body.removesuffix(_CONJUNCT)):
        stack.append(Atom(token[1], token[2]) if token[1] else token[0])
        match stack[-3:]:
            case "(", Category() as inner, ")":
                stack[-3:] = [inner]
        match stack[-3:]:
            case Category() as result, str(slash), Category() as argument if slash in _SLASHES:
                stack[-3:] = [Functor(result, slash, argument)]
        if isinstance(stack[-1], Category) and stack[-1].depth > MAX_DEPTH:
            raise ParsekitError(f"The category {text[:80]!r} nests over {MAX_DEPTH} slashes deep.")
    if len(stack) != 1 or not isinstance(whole := stack[0], Category):
        raise ParsekitError(f"{text[:80]!r} is not a category such as (S[dcl]\\NP)/NP.")
    # A final [conj] marks the whole category, not its last atom.
    return Conjunct(whole) if body.endswith(_CONJUNCT) else whole


@lru_cache(maxsize=8192)
def treebank_category(label: str) -> Category:
    """Like `parse_category`, but a malformed label is an atom, which treebank rules can combine."""
    try:
        return parse_category(label)
    except ParsekitError:
        return Atom(label)


def parts(category: Category) -> Iterator[Category]:
    """Yield `category` and every category inside it."""
    stack = [category]
    while stack:
        part = stack.pop()
        yield part
        if isinstance(part, Functor):
            stack += (part.argument, part.result)
        elif isinstance(part, Conjunct):
            stack.append(part.inner)


def match(wanted: Category, found: Category) -> dict[Atom, Atom] | None:
    """Return the atoms of `found` that fill the open features of `wanted`; None on a clash.

    A feature is open if it is absent or the variable `[X]`, which takes one value throughout.
    `[nb]` only records that a noun phrase has a determiner, and matches anything.
    """
    if wanted.shape != found.shape:
        return None
    filled: dict[Atom, Atom] = {}
    for want, have in zip(parts(wanted), parts(found), strict=False):
        if isinstance(want, Functor) and isinstance(have, Functor):
            if want.slash != have.slash and EITHER not in (want.slash, have.slash):
                return None
        elif isinstance(want, Atom) and isinstance(have, Atom):
            if have.feature in (None, VARIABLE, "nb") or want.feature in (have.feature, "nb"):
                continue
            if want.feature not in (None, VARIABLE):
                return None
            if filled.setdefault(want, have) != have and want.feature == VARIABLE:
                return None
    return filled


def replace_atoms(category: Category, replace: Callable[[Atom], Atom]) -> Category:
    if isinstance(category, Functor):
        result = replace_atoms(category.result, replace)
        return Functor(result, category.slash, replace_atoms(category.argument, replace))
    if isinstance(category, Conjunct):
        return Conjunct(replace_atoms(category.inner, replace))
    assert isinstance(category, Atom)
    return replace(category)


def is_modifier(category: Category) -> bool:
    """Whether it is `X/X` or `X\\X`."""
    return isinstance(category, Functor) and category.result == category.argument


def raised_from(category: Category) -> Category | None:
    """Return the `X` of a type-raised `T/(T\\X)` or `T\\(T/X)`; None for any other category."""
    if (
        isinstance(category, Functor)
        and isinstance(category.argument, Functor)
        and category.argument.result == category.result
        and {category.slash, category.argument.slash} == {FORWARD, BACKWARD}
    ):
        return category.argument.argument
    return None


def is_punctuation(category: Category) -> bool:
    return category.text in _PUNCTUATION
