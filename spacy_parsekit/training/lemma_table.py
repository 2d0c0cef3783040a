"""Give a trained component a new table of lemmas, and leave its weights as they are.

python -m spacy_parsekit.training.lemma_table COMPONENT TREEBANK... [--word-lists LISTS]
"""

from __future__ import annotations

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import srsly
from spacy.vocab import Vocab

from ..errors import InputError, ParsekitError
from ..parsers.tagging.lemmas.lemmatizer import NO_LEMMA, SPLIT_WORD, TYPO, Lemmatizer
from ..parsers.tagging.lemmas.rules import is_private
from ..parsers.tagging.lemmas.word_lists import WordLists
from ..runtime.saved import FORMAT_VERSION, to_disk
from ..text.labels import Labels
from ..text.spelling import plain_spelling
from .corpus import read_treebank


def replace_table(component: Path, treebanks: Sequence[Path], lists: WordLists) -> None:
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
            if TYPO not in token.morph and all(c.dep_ != SPLIT_WORD for c in token.children)
        ]
        if not words:
            raise InputError(path, None, "this treebank has no lemmas.")
        counts.update(words)
    # A rule's place belongs to its weights, so one that spells an address is only renamed.
    for number, rule in enumerate(labels["lemma"]):
        if any(map(is_private, rule[1:].split("\t"))):
            labels["lemma"][number] = f"=#{number}\t"
    state = srsly.msgpack_loads((component / "state").read_bytes())
    state["lemma"] = Lemmatizer.count(counts, lists, Labels(labels["lemma"])).state()
    cfg_bytes = json.dumps({**cfg, "format": FORMAT_VERSION}, indent=1).encode()
    to_disk({"cfg": cfg_bytes, "state": srsly.msgpack_dumps(state)}, component)


def _read_lists(source: str, component: Path) -> WordLists:
    """`source` may also be a language's code, for that language's installed lists."""
    lang = ""
    if source.isalpha() and len(source) <= 3 and not Path(source).exists():
        source, lang = "auto", source
    elif (meta := component.resolve().parent / "meta.json").exists():
        lang = json.loads(meta.read_bytes())["lang"]
    lists = WordLists.load(source, lang)
    if source and not lists:
        raise ParsekitError(
            f"there are no word lists for the language '{lang}'. Run `pip install "
            "spacy-lookups-data`, or give --word-lists a language's code or your own files."
        )
    return lists


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("component", type=Path)
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--word-lists", default="", help="auto, a language, or files with commas")
    args = parser.parse_args()
    try:
        replace_table(args.component, args.treebanks, _read_lists(args.word_lists, args.component))
    except (ParsekitError, OSError) as error:
        parser.error(str(error))
