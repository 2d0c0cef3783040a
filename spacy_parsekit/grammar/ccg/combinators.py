"""The rules that hold whatever the treebank, and the normal form of their derivations.

The normal form is Eisner's (1996), with Hockenmaier and Bisk's (2010) conditions for bounded
composition and for type-raising. Each rule leaves a `Mark` on its result, and refuses children
with certain marks, where another derivation of the same words has the same meaning.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from enum import IntEnum
from typing import NamedTuple

from .categories import (
    BACKWARD,
    EITHER,
    FORWARD,
    VARIABLE,
    Atom,
    Category,
    Conjunct,
    Functor,
    is_modifier,
    is_punctuation,
    match,
    parse_category,
    raised_from,
    replace_atoms,
)

FAMILIES = ("application", "composition", "type_raising", "coordination", "punctuation")
MAX_DEGREE = 2
CONJUNCTIONS = frozenset({"conj", ",", ";"})
TYPE_RAISING = tuple(
    (parse_category(child), parse_category(parent))
    for child, parent in [
        ("NP", r"S/(S\NP)"),
        ("NP", r"(S\NP)\((S\NP)/NP)"),
        ("NP", r"((S\NP)/NP)\(((S\NP)/NP)/NP)"),
        ("PP", r"(S\NP)\((S\NP)/PP)"),
    ]
)


class Mark(IntEnum):
    """How a constituent was made, as far as the normal form cares. Sets of marks are bit masks."""

    PLAIN = 1
    FORWARD_COMPOSED = 2
    FORWARD_COMPOSED_2 = 4
    BACKWARD_COMPOSED = 8
    BACKWARD_COMPOSED_2 = 16
    RAISED = 32
    CHANGED = 64


class Outcome(NamedTuple):
    """What a rule makes, and the marks that its children must not have."""

    category: Category
    mark: int = Mark.PLAIN
    refused_left: int = 0
    refused_right: int = 0


_MARK_BY_DEGREE = {
    FORWARD: (Mark.PLAIN, Mark.FORWARD_COMPOSED, Mark.FORWARD_COMPOSED_2),
    BACKWARD: (Mark.PLAIN, Mark.BACKWARD_COMPOSED, Mark.BACKWARD_COMPOSED_2),
}


def combine(
    left: Category, right: Category, families: Collection[str] = FAMILIES
) -> Iterator[Outcome]:
    """Yield what the binary combinators make of two neighbours."""
    for slash, primary, secondary in (FORWARD, left, right), (BACKWARD, right, left):
        if isinstance(primary, Functor) and primary.slash in (slash, EITHER):
            for degree, (core, passed_on) in enumerate(cores(secondary)):
                if ("composition" if degree else "application") in families and (
                    made := _compose(primary, slash, core, passed_on)
                ):
                    yield _in_normal_form(made, slash, degree)
    if "coordination" in families:
        if left.text in CONJUNCTIONS and can_coordinate(right):
            yield Outcome(Conjunct(right))
        if isinstance(right, Conjunct) and match(right.inner, left) is not None:
            yield Outcome(left)
    if "punctuation" in families:
        if is_punctuation(right):
            yield Outcome(left)
        elif is_punctuation(left):
            yield Outcome(right)


def change_type(child: Category, parent: Category) -> Outcome:
    """Return a unary rule's outcome. Only an atom can be changed again, as in N, NP, S/(S\\NP)."""
    source = raised_from(parent)
    if source and match(source, child) is not None:
        mark = Mark.RAISED
    else:
        mark = Mark.PLAIN if isinstance(parent, Atom) else Mark.CHANGED
    return Outcome(parent, mark, refused_left=Mark.RAISED | Mark.CHANGED)


def can_coordinate(category: Category) -> bool:
    return not (
        isinstance(category, Conjunct) or is_punctuation(category) or category.text in CONJUNCTIONS
    )


def cores(category: Category) -> Iterator[tuple[Category, tuple[Functor, ...]]]:
    """Yield what is left without the last 0, 1, ... arguments, and the functors that took them."""
    outer: tuple[Functor, ...] = ()
    yield category, outer
    while isinstance(category, Functor) and len(outer) < MAX_DEGREE:
        outer = (category, *outer)
        category = category.result
        yield category, outer


def head_child(left: Category, right: Category) -> int:
    """Return 0 or 1 for the head of two neighbours: the functor, unless it only modifies."""
    if is_punctuation(right) or isinstance(right, Conjunct):
        return 0
    if is_punctuation(left) or left.text in CONJUNCTIONS:
        return 1
    for side, slash, primary, secondary in (0, FORWARD, left, right), (1, BACKWARD, right, left):
        if (
            isinstance(primary, Functor)
            and primary.slash in (slash, EITHER)
            and any(match(primary.argument, core) is not None for core, _ in cores(secondary))
        ):
            is_determiner = primary.shape == "(NP|N)"
            return (
                1 - side if is_modifier(primary) or raised_from(primary) or is_determiner else side
            )
    return 0


def _compose(
    primary: Functor, slash: str, core: Category, passed_on: tuple[Functor, ...]
) -> Category | None:
    """X/Y and Y|Z1..|Zn make X|Z1..|Zn. Application is the case n = 0."""
    filled = match(primary.argument, core)
    if filled is None:
        return None
    is_crossed = passed_on and passed_on[0].slash not in (slash, EITHER)
    if is_crossed and core.shape in ("N", "NP"):
        # This would let a noun's modifiers change places: "the of Rome fall".
        return None
    made = core if is_modifier(primary) else _result(primary, filled)
    if made.text == "NP[nb]" and not passed_on:
        return Atom("NP")
    for functor in passed_on:
        made = Functor(made, functor.slash, functor.argument)
    return made


def _result(functor: Functor, filled: dict[Atom, Atom]) -> Category:
    # CCGbank leaves the variables of a raised category unwritten: S/(S\NP) is S[X]/(S[X]\NP).
    is_raised = raised_from(functor) is not None
    values = {
        atom: value
        for atom, value in filled.items()
        if atom.feature == VARIABLE or (is_raised and atom.name == "S")
    }
    if not values:
        return functor.result
    return replace_atoms(functor.result, lambda atom: values.get(atom, atom))


def _in_normal_form(made: Category, slash: str, degree: int) -> Outcome:
    marks = _MARK_BY_DEGREE[slash]
    # (f∘g)∘h means the same as f∘(g∘h), provided that the degree which this needs is allowed.
    refused: int = sum(marks[n] for n in range(1, MAX_DEGREE + 1) if n + degree - 1 <= MAX_DEGREE)
    if degree == 0:
        # To apply a raised argument to its functor is to apply the functor to the argument.
        refused |= Mark.RAISED
    if slash == FORWARD:
        return Outcome(made, marks[degree], refused_left=refused)
    return Outcome(made, marks[degree], refused_right=refused)
