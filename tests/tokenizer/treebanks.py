"""Made-up treebanks, in a notation of one line a sentence.

"|" parts tokens, "+" parts the words of a token, "=" gives its spelling, and "_" is a space in it.
"""

import spacy

from spacy_parsekit.tokenizer.table import ChunkTable
from spacy_parsekit.tokenizer.templates import Templates
from spacy_parsekit.training.corpus import corpus
from tests.conllu_samples import table

CONFIG = {"nlp": {"tokenizer": {"@tokenizers": "spacy_parsekit.Tokenizer.v1"}}}


def as_conllu(sentence):
    lines, count = [], 0
    for chunk in sentence.replace("_", "␣").split():
        tokens = chunk.split("|")
        for place, token in enumerate(tokens, 1):
            surface, _, words = token.rpartition("=")
            forms, misc = words.split("+"), "SpaceAfter=No" * (place < len(tokens))
            if len(forms) > 1:
                lines.append(f"{count + 1}-{count + len(forms)} {surface or ''.join(forms)} {misc}")
            for form in forms:
                count += 1
                lines.append(f"{count} {form} {misc * (len(forms) == 1)}")
    return table("\n".join(lines)).replace("␣", " ")


def trained(lang, path, **settings):
    nlp = spacy.blank(lang, config=CONFIG)
    reader = corpus(path, **settings)
    nlp.initialize(lambda: reader(nlp))
    return nlp


def rows(text):
    return [line.split("\t")[:2] for line in text.split("\n") if "\t" in line]


def texts(doc):
    return [token.text for token in doc]


def with_and_without_templates(nlp, chunk):
    splitter = nlp.tokenizer._splitter
    both = (Templates(splitter, splitter.split_chunk), None)
    return [ChunkTable(nlp.vocab, splitter.split_chunk, templates)[chunk] for templates in both]
