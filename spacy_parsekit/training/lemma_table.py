"""Give a trained component a new table of lemmas, and leave its weights as they are.

    python -m spacy_parsekit.training.lemma_table COMPONENT_FOLDER TREEBANK... [--word-lists LANG]

The word lists are `lemma_index` and `lemma_exc` of the package spacy-lookups-data.
"""

from __future__ import annotations

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import srsly
from spacy.lookups import Lookups, load_lookups
from spacy.vocab import Vocab

from ..errors import InputError
from ..parsers.tagging.lemmas.lemmatizer import NO_LEMMA, Lemmatizer
from ..parsers.tagging.lemmas.word_lists import WordLists
from ..runtime.saved import FORMAT_VERSION, to_disk
from ..text.labels import Labels
from ..text.spelling import plain_spelling
from .corpus import read_treebank

_WORD_LISTS = ["lemma_index", "lemma_exc"]


def replace_table(component: Path, treebanks: Sequence[Path], lookups: Lookups | None) -> None:
    """Rewrite the lemmas' part of the file `state` in a saved component's folder."""
    cfg = json.loads((component / "cfg").read_bytes())
    labels = cfg["labels"]
    if not labels.get("lemma"):
        raise InputError(component, None, 'this component was not trained with "lemma" in tags.')
    # The table is keyed by what the component predicts.
    layers = [bool(labels.get(name)) for name in ("pos", "tag", "morph")]
    counts: Counter[tuple[str, tuple[str, str, str], str]] = Counter()
    for path in treebanks:
        words = [
            (
                plain_spelling(token.text),
                (token.pos_ * layers[0], token.tag_ * layers[1], str(token.morph) * layers[2]),
                token.lemma_,
            )
            for doc in read_treebank(path, Vocab())
            for token in doc
            if token.lemma_ not in NO_LEMMA and not token.text.isspace()
        ]
        if not words:
            raise InputError(path, None, "this treebank has no lemmas.")
        counts.update(words)
    lists = WordLists() if lookups is None else WordLists.from_lookups(lookups)
    state = srsly.msgpack_loads((component / "state").read_bytes())
    state["lemma"] = Lemmatizer.count(counts, lists, Labels(labels["lemma"])).state()
    cfg_bytes = json.dumps({**cfg, "format": FORMAT_VERSION}, indent=1).encode()
    to_disk({"cfg": cfg_bytes, "state": srsly.msgpack_dumps(state)}, component)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("component", type=Path)
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--word-lists", metavar="LANG")
    args = parser.parse_args()
    try:
        tables = load_lookups(args.word_lists, _WORD_LISTS) if args.word_lists else None
    except ValueError:
        parser.error(
            f"there are no word lists for '{args.word_lists}'. Run `pip install "
            "spacy-lookups-data`, or leave --word-lists out if that package lacks the language."
        )
    replace_table(args.component, args.treebanks, tables)
