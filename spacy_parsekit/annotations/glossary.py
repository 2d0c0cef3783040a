"""What `spacy.explain` says of the UD relations and treebank labels that spaCy does not know."""

from __future__ import annotations

from spacy.glossary import GLOSSARY

_LABELS = {
    "acl:relcl": "relative clause that modifies a noun",
    "advcl:relcl": "relative clause that modifies a clause",
    "aux:pass": "passive auxiliary",
    "cc:preconj": "first part of a paired conjunction (both, either)",
    "compound:prt": "particle of a phrasal verb",
    "csubj:outer": "clausal subject of a predicate that is itself a clause",
    "csubj:pass": "clausal subject of a passive",
    "det:predet": "word before the determiner (all the, such a)",
    "nmod:desc": "title or descriptor of a name",
    "nmod:npmod": "noun phrase that modifies a noun, with no preposition",
    "nmod:poss": "possessor",
    "nmod:tmod": "time expression that modifies a noun",
    "nmod:unmarked": "noun phrase that modifies a noun, with no preposition",
    "nsubj:outer": "nominal subject of a predicate that is itself a clause",
    "nsubj:pass": "nominal subject of a passive",
    "obl:agent": "agent of a passive",
    "obl:npmod": "noun phrase used as an adverb",
    "obl:tmod": "time expression used as an adverb",
    "obl:unmarked": "oblique nominal with no preposition",
    "CAPTION": "caption of a figure or table",
    "CIT": "citation",
    "CONJP": "conjunction of several words (as well as)",
    "FRAG": "fragment",
    "HEADING": "heading of a section",
    "LST": "list marker",
    "NAC": "modifier that is not a full constituent",
    "NML": "nominal modifier inside a noun phrase",
    "NX": "head of a complex noun phrase",
    "PRN": "parenthetical",
    "QP": "quantifier phrase",
    "RRC": "reduced relative clause",
    "S": "clause",
    "SBARQ": "direct question that opens with a wh-word",
    "SINV": "statement with the subject after the verb",
    "SQ": "yes/no question, or the main clause of a wh-question",
    "TITLE": "title of an article",
    "TOP": "whole sentence that is no single phrase",
    "UCP": "coordination of unlike phrases",
    "WHADJP": "wh-adjective phrase",
    "WHADVP": "wh-adverb phrase",
    "WHNP": "wh-noun phrase",
    "WHPP": "prepositional phrase around a wh-noun phrase",
}


def explain_labels() -> None:
    for label, meaning in _LABELS.items():
        GLOSSARY.setdefault(label, meaning)
