"""Scores with gold words and sentences, whole and class by class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from spacy_parsekit.scoring.evalb import BracketScorer
from spacy_parsekit.trees import ConstituencyTree, Constituent

from .gold import MASC
from .sentences import Sentence, Tree

# Each item ends with its class.
Items = Callable[[Sentence], Iterable[tuple]]


def _arcs(tree: Tree, *, subtypes: bool = False) -> list[tuple]:
    deps = (word.dep if subtypes else word.dep.partition(":")[0] for word in tree.words)
    return [*zip(range(len(tree.heads)), tree.heads, deps, strict=True)]


LAYERS: dict[str, Items] = {
    "LAS": lambda s: _arcs(s.ud) if s.ud else (),
    "UPOS": lambda s: enumerate(word.pos for word in s.ud.words) if s.ud else (),
    "XPOS": lambda s: enumerate(word.tag for word in s.ud.words) if s.ud else (),
    "lemmas": lambda s: (
        [(i, lemma, s.ud.words[i].pos) for i, lemma in enumerate(s.lemmas)] if s.lemmas else ()
    ),
    "phrases": lambda s: s.phrases or (),
    "spaCy's arcs": lambda s: [a for a in _arcs(s.spacy) if a[2] != "punct"] if s.spacy else (),
}


def recalls(layer: str, golds: Sequence[Sentence], systems: Sequence[Sentence]) -> dict[str, tuple]:
    """Return each class's count and recall in percent, after those of all."""
    right, total = Counter[str](), Counter[str]()
    for gold, system in zip(golds, systems, strict=True):
        items, found = Counter(LAYERS[layer](gold)), Counter(LAYERS[layer](system))
        if layer == "lemmas":  # a wrong tag does not make the lemma wrong
            found = Counter(item for item in items if system.lemmas[item[0]] == item[1])
        for counts, counted in ((total, items), (right, items & found)):
            counts.update(name for item in counted.elements() for name in ("all", item[-1]))
    return {
        name: (count, round(100 * right[name] / count, 2)) for name, count in total.most_common()
    }


def summary(golds: Sequence[Sentence], systems: Sequence[Sentence]) -> dict[str, float]:
    """Score each layer that the gold has. `phrases` is their recall, punctuation and all."""
    tables = {layer: recalls(layer, golds, systems) for layer in LAYERS}
    scores = {layer: table["all"][1] for layer, table in tables.items() if table}
    if "phrases" in scores:
        scores["bracket F1"] = round(100 * bracket_f1(golds, systems), 2)
    return scores


def by_class(golds: Sequence[Sentence], systems: Sequence[Sentence]) -> str:
    tables = {layer: recalls(layer, golds, systems) for layer in LAYERS}
    return "\n".join(
        f"  {layer}: "
        + ", ".join(f"{name} {share:.0f} of {n}" for name, (n, share) in table.items())
        for layer, table in tables.items()
        if table
    )


def report(split: str, parse: Callable[[str], Iterable[tuple[Sentence, Sentence]]]) -> str:
    """`parse` gives a corpus's gold sentences, each with the system's."""
    lines = []
    for corpora in (["ewt"], ["gum"], MASC):
        golds, systems = zip(*(pair for name in corpora for pair in parse(name)), strict=True)
        lines += [f"{corpora[0]} {split}: {summary(golds, systems)}", by_class(golds, systems)]
    return "\n".join(lines)


def bracket_f1(golds: Sequence[Sentence], systems: Sequence[Sentence]) -> float:
    """As EVALB, but a word is punctuation by its spelling, since MASC's tags are not kept."""
    scorer = BracketScorer()
    for pair in zip(golds, systems, strict=True):
        forms = list(pair[0].forms)
        tags = ["." if set(form) <= set(".,:;?!-") else "X" for form in forms]
        scorer.add_sentence(
            *(ConstituencyTree(forms, tags, [*map(Constituent._make, s.phrases)]) for s in pair)
        )
    return scorer.evaluation.summary()["f1"]
