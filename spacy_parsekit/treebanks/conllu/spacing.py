"""The spaces between the tokens of a sentence that has neither `# text` nor `SpaceAfter`."""

from __future__ import annotations

import re
from itertools import pairwise

from ...formats.conllu import FORM, MISC, NO_SPACE, Sentence
from ...formats.spelling import is_unspaced, natural_spaces, space_follows

# As Stanza and UDPipe write them.
_OFFSETS = re.compile(r"\b(?:start_char|TokenRange)=(\d{1,18})(?::|\|.*?\bend_char=)(\d{1,18})")


def states_spacing(sentence: Sentence) -> bool:
    """Say whether a sentence has its text, a mark for a space, or its tokens' offsets."""
    return _is_marked(sentence) or bool(_offsets(sentence))


def unmarked_spaces(sentence: Sentence, *, guess: bool = False) -> list[bool] | None:
    """Return whether a space follows each token, if offsets or the script tell.

    With `guess`, the spaces of any script are taken to be those of ordinary writing.
    """
    if _is_marked(sentence):
        return None
    forms = [token.row[FORM] for token in sentence.tokens()]
    if offsets := _offsets(sentence):
        spaces = [end != start for (_, end), (start, _) in pairwise(offsets)]
    elif guess or is_unspaced(forms):
        spaces = natural_spaces(forms)[:-1]
    else:
        return None
    return [*spaces, space_follows(forms[-1])]


def mark_spaces(sentence: Sentence, *, guess: bool = False) -> Sentence:
    """Write the `unmarked_spaces` into MISC, and return the sentence."""
    if spaces := unmarked_spaces(sentence, guess=guess):
        for (_, _, row), space in zip(sentence.tokens(), spaces, strict=False):
            if not space:
                row[MISC] = NO_SPACE if row[MISC] == "_" else f"{row[MISC]}|{NO_SPACE}"
    return sentence


def _is_marked(sentence: Sentence) -> bool:
    return bool(sentence.metadata("text")) or any(
        "SpaceAfter=" in row[MISC] or "SpacesAfter=" in row[MISC] for row in sentence.rows
    )


def _offsets(sentence: Sentence) -> list[tuple[int, int]]:
    matches = [_OFFSETS.search(token.row[MISC]) for token in sentence.tokens()]
    offsets = [(int(match[1]), int(match[2])) for match in matches if match]
    return offsets if all(matches) else []
