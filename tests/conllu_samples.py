"""CoNLL-U for tests: a short notation, random treebanks, and UD's own tools as judges."""

import io
from functools import cache

from hypothesis import strategies as st
from udtools import Validator, udeval

from spacy_parsekit.treebanks.conllu.docs import write_conllu


def table(text):
    """Return CoNLL-U from indented rows with spaces for tabs, ~ for spaces, and no trailing _."""
    lines = []
    for line in map(str.strip, text.strip().split("\n")):
        if line and not line.startswith("#"):
            cells = line.split()
            misc = [cells.pop()] if "SpaceAfter" in cells[-1] else []
            cells += ["_"] * (10 - len(cells) - len(misc)) + misc
            line = "\t".join(cells).replace("~", " ")
        lines.append(line)
    return "\n".join(lines) + "\n\n"


RICH = table("""
    # newdoc id = trip
    # sent_id = trip-1
    # text = Jo fährt zum Markt, Al heim.
    #a remark=without spaces
    1 Jo Jo PROPN NE Case=Nom|Number=Sing 2 nsubj 2:nsubj Note=name
    2 fährt fahren VERB VVFIN _ 0 root 0:root
    3-4 zum
    3 zu zu ADP APPR _ 5 case 5:case
    4 dem der DET ART _ 5 det 5:det
    5 Markt Markt NOUN NN _ 2 obl 2:obl SpaceAfter=No
    6 , , PUNCT $, _ 7 punct 7.1:punct
    7 Al Al PROPN NE _ 2 conj 7.1:nsubj
    7.1 fährt fahren VERB _ _ _ _ 2:conj
    8 heim heim ADV ADV _ 7 orphan 7.1:advmod SpaceAfter=No
    9 . . PUNCT $. _ 2 punct 2:punct

    # sent_id = trip-2
    # text = Vou à feira\u00a0com  20 000.
    1 Vou ir VERB _ _ 0 root 0:root
    2-3 à
    2 a a ADP _ _ 4 case 4:case
    3 a o DET _ Definite=Def 4 det 4:det
    4 feira feira NOUN _ _ 1 obl 1:obl
    5 com com ADP _ _ 6 case 6:case
    6 20~000 20~000 NUM _ Number=Plur|NumType=Card 1 obl 1:obl SpaceAfter=No
    7 . . PUNCT _ _ 1 punct 1:punct
""")


def saved(folder, text, name="sample.conllu"):
    (folder / name).write_bytes(text.encode())
    return folder / name


def columns(text):
    """Return the rows of CoNLL-U, as far as DEPREL."""
    return [line.split("\t")[:8] for line in text.splitlines() if line[:1].isdigit()]


def written(docs):
    file = io.StringIO()
    write_conllu(docs, file)
    return file.getvalue()


@cache
def _validator():
    """One for all tests, since making one reads every language's tables."""
    report = io.StringIO()
    return Validator(lang="ud", level=2, output=report), report


def validation_errors(text):
    validator, report = _validator()
    report.seek(0)
    report.truncate()
    state = validator.validate_file_handle(io.StringIO(text))
    return "" if state.passed() else report.getvalue()


def official_scores(gold, system):
    sides = [udeval.load_conllu(io.StringIO(text), "", {}) for text in (gold, system)]
    scores = {name.lower(): score.f1 for name, score in udeval.evaluate(*sides).items()}
    return scores | {"feats": scores["ufeats"]}


@st.composite
def trees(draw, size):
    order = draw(st.permutations(range(1, size + 1)))
    heads = {w: draw(st.sampled_from(order[:i])) if i else 0 for i, w in enumerate(order)}
    return [heads[word] for word in range(1, size + 1)]


@st.composite
def treebanks(draw, characters, partial=False):
    """Any way to cut `characters` into sentences, tokens and words, with any trees."""

    def pieces(sequence, most):
        while sequence:
            size = draw(st.integers(1, most))
            yield sequence[:size]
            sequence = sequence[size:]

    def pick(choices):
        return draw(st.sampled_from(choices.split()))

    lines = []
    for tokens in pieces(list(pieces(characters, 3)), 5):
        parts = st.lists(st.sampled_from(["a", "b", "A", "ab"]), min_size=2, max_size=3)
        forms = [draw(st.just([token]) | parts) for token in tokens]
        heads, word = draw(trees(sum(map(len, forms)))), 0
        for token, own in zip(tokens, forms, strict=True):
            misc = pick("_ SpaceAfter=No")
            if len(own) > 1:
                lines.append(f"{word + 1}-{word + len(own)} {token} {misc}")
            for form in own:
                head, word = heads[word], word + 1
                arc = f"{head} {pick('obj obl obl:arg det case punct') if head else 'root'}"
                tags = f"{pick('a _')} {pick('NOUN X')} {pick('N _')} {pick('_ Case=Nom Typo=Yes')}"
                arc = "_ _" if partial and draw(st.booleans()) else arc
                lines.append(f"{word} {form} {tags} {arc} _ {misc if len(own) == 1 else '_'}")
        lines.append("")
    return table("\n".join(lines))
