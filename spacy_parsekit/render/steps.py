"""A transition system's run as a table of steps, for people to read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..algorithms.transition.arc_standard import LEFT_ARC, MOVES
from ..algorithms.transition.stack_machine import SHIFT
from ..formats.terminal import align

# Of a deep stack and a long buffer, only this many items next to the action are shown.
SHOWN = 8


class Step(NamedTuple):
    """A state, the move made there, and the arc or phrase that it builds."""

    stack: str
    buffer: str
    move: str
    label: str = ""
    built: str = ""

    @property
    def name(self) -> str:
        return f"{self.move}({self.label})" if self.label else self.move


def _state(stack: Sequence[str], words: Sequence[str], front: int) -> tuple[str, str]:
    below, beyond = ["..."] * (len(stack) > SHOWN), ["..."] * (len(words) > front + SHOWN)
    parts = [*below, *stack[-SHOWN:]], [*words[front : front + SHOWN], *beyond]
    return f"[{' '.join(parts[0])}]", f"[{' '.join(parts[1])}]"


def arc_steps(words: Sequence[str], moves: Sequence[int], labels: Sequence[str]) -> Iterator[Step]:
    """Replay arc-standard moves. `labels` has one for each word."""
    stack, shown, front = [-1], ["ROOT"], 0
    for move in moves:
        state = _state(shown, words, front)
        if move == SHIFT:
            yield Step(*state, MOVES[move])
            stack.append(front)
            shown.append(words[front])
            front += 1
        else:
            place = -2 if move == LEFT_ARC else -1
            dependent, word = stack.pop(place), shown.pop(place)
            label = "root" if len(stack) == 1 else labels[dependent]
            yield Step(*state, MOVES[move], label, f"{shown[-1]} -> {word}")


def phrase_steps(
    words: Sequence[str], moves: Sequence[int], chains: Mapping[tuple[int, int], Sequence[str]]
) -> Iterator[Step]:
    """Replay shift-reduce moves. `chains` has each phrase's labels, outermost first.

    A binary node without a label is part of a longer phrase, and is shown as `*`.
    """
    starts: list[int] = []
    shown: list[str] = []
    front = 0
    for move in moves[:-1]:  # the last move only joins ROOT
        state = _state(shown, words, front)
        if move == SHIFT:
            yield Step(*state, "SHIFT")
            starts.append(front)
            shown.append(words[front])
            front += 1
            above = list(chains.get((starts[-1], front), ()))
        else:
            starts.pop()
            *above, label = chains.get((starts[-1], front), ["*"])
            yield Step(*state, "REDUCE-BINARY", label, f"{label} -> {' '.join(shown[-2:])}")
            shown[-2:] = [label]
        for label in reversed(above):
            state = _state(shown, words, front)
            yield Step(*state, "REDUCE-UNARY", label, f"{label} -> {shown[-1]}")
            shown[-1] = label


def format_steps(steps: Sequence[Step], built: str, oracle: Sequence[Step] | None = None) -> str:
    """Return the table. Given the `oracle`, add what it does where `steps` differ from it."""
    rows = [[str(n), s.stack, s.buffer, s.name, s.built] for n, s in enumerate(steps, 1)]
    header = ["step", "stack", "buffer", "move", built]
    if oracle is None:
        return "".join(f"{line}\n" for line in align([header, *rows]))
    wanted = [""] * len(steps)
    verdict = "The parser made the oracle's moves."
    for index, (made, right) in enumerate(zip(steps, oracle, strict=False)):
        if made.name != right.name:
            wanted[index] = right.name
            verdict = "The parser made the oracle's moves, but not with all of its labels."
        if made.move != right.move:  # from here on the states differ
            verdict = f"The parser left the oracle at step {index + 1}."
            break
    else:
        if len(steps) != len(oracle):
            verdict = f"The parser left the oracle after step {min(len(steps), len(oracle))}."
    table = [[*header, "oracle"], *([*row, name] for row, name in zip(rows, wanted, strict=True))]
    return "".join(f"{line}\n" for line in [*align(table), verdict])
