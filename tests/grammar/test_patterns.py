"""Tregex against pytregex, and Semgrex against spaCy's DependencyMatcher."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytregex.tregex import TregexPattern
from spacy.matcher import DependencyMatcher
from spacy.tokens import Doc, Span, Token
from spacy.vocab import Vocab

from spacy_parsekit import ParsekitError, search
from spacy_parsekit.formats.ptb import Block, parse_block
from spacy_parsekit.treebanks.ptb import tree_to_doc
from tests.algorithms.random_trees import projective_trees, trees
from tests.formats.brackets import bracketings

VOCAB = Vocab()
TREGEX_RELATIONS = [
    *(way + kind for way in ("<", ">", "<<", ">>") for kind in ("", ",", "-", ":")),
    *("<2", ">2", "<-2", ">-2", "<`", "$", "$+", "$-", "$++", "$--", "$.", "$,,", ".", ".."),
    *(",", ",,", "==", "<=", "<+(NP)", ">+(S)"),
]
DESCRIPTIONS = st.sampled_from(["__", "__", "NP", "S|NN", "/P/", "/^[NV]/", "!NP", "a", "@ADVP"])
SEMGREX_RELATIONS = {"..": ".*", "-": ";", "--": ";*"} | {
    name: name
    for name in "< > << >> . $+ $- $++ $-- >+ >- >++ >-- <+ <- <++ <--".split()  # noqa: SIM905
}
WORDS = {
    "{}": {},
    "{word:a}": {"ORTH": "a"},
    "{lemma:/a|b/;upos:NOUN}": {"LEMMA": {"IN": ["a", "b"]}, "POS": "NOUN"},
    "{tag!:NN}": {"TAG": {"NOT_IN": ["NN"]}},
    "{Number:Plur}": {"MORPH": {"IS_SUPERSET": ["Number=Plur"]}},
}


def phrases(brackets):
    return tree_to_doc(parse_block(Block(1, brackets), "", function_tags=True)[0], VOCAB)


def shown(node):
    return node.text if isinstance(node, Token) else f"{node.label_}:{node.text}"


def official(pattern, brackets):
    """Return pytregex's distinct matches: each one's label, and its number of words."""
    nodes = {id(node): node for node in TregexPattern(pattern).findall(brackets)}
    return sorted((node.label, len(node.getLeaves())) for node in nodes.values())


def ours(pattern, brackets):
    nodes = search(phrases(brackets), pattern)
    return sorted((n.label_, len(n)) if isinstance(n, Span) else (n.text, 1) for n in nodes)


@pytest.mark.parametrize("relation", TREGEX_RELATIONS)
@settings(max_examples=15)
@given(bracketings(), DESCRIPTIONS)
def test_each_tregex_relation(relation, brackets, description):
    for pattern in (f"__ {relation} {description}", f"{description} !{relation} __"):
        assert ours(pattern, brackets) == official(pattern, brackets), pattern


def conditions(inner):
    relation = st.builds("{} {}".format, st.sampled_from(TREGEX_RELATIONS), inner)
    forms = ["{}", "!{}", "{} {}", "{} & !{}", "[{} || {}]", "{} [{} || {}]", "{} ?{}"]
    return st.builds(str.format, st.sampled_from(forms), relation, relation, relation)


@given(
    bracketings(),
    DESCRIPTIONS,
    conditions(DESCRIPTIONS | st.builds("({} {})".format, DESCRIPTIONS, conditions(DESCRIPTIONS))),
)
def test_compound_tregex_patterns(brackets, description, condition):
    pattern = f"{description} {condition}"
    assert ours(pattern, brackets) == official(pattern, brackets)


TREE = "(S (NP-SBJ (PRP$ Her) (NN dog)) (VP (VBD saw) (NP (DT a) (NN cat))) (. .))"


@pytest.mark.parametrize("relation", ["<#", ">#", "<<#", ">>#"])
@pytest.mark.parametrize("description", ["__", "NN", "VP", "saw"])
def test_heads(relation, description):
    pattern, tree = f"__ {relation} {description}", TREE.replace("-SBJ", "")
    assert ours(pattern, tree) == official(pattern, tree)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("@NP", ["NP-SBJ:Her dog", "NP:a cat"]),
        ("S > ROOT", ["S:Her dog saw a cat."]),
        ("@NP < PRP$ | < VBD", ["NP-SBJ:Her dog"]),
        ("NN$DT", ["NN:cat"]),
        ('/^HER$/i|"." !< __', ["Her", "."]),
        ("(DT . NN) | (VBD . NP)", ["VBD:saw", "DT:a"]),
        ("__ <, __=only <- =only > VP", ["VBD:saw"]),
        (r"/^\p{Lu}\p{Ll}/", ["Her"]),
    ],
)
def test_tregex_beyond_the_oracle(pattern, expected):
    assert list(map(shown, search(phrases(TREE), pattern))) == expected


def test_named_nodes_and_other_head_rules(tmp_path):
    found = search(phrases(TREE), "@NP=np <<# (__=head !< __) ?< DT=det", named=True)
    assert [{name: shown(node) for name, node in nodes.items()} for nodes in found] == [
        {"np": "NP-SBJ:Her dog", "head": "dog"},
        {"np": "NP:a cat", "head": "cat", "det": "DT:a"},
    ]
    (rules := tmp_path / "rules").write_text("* left")
    assert list(map(shown, search(phrases(TREE), "__ ># NP", head_rules=rules))) == ["DT:a"]


@st.composite
def parsed(draw, shapes):
    heads = draw(shapes(max_words=7))

    def column(*choices):
        return [draw(st.sampled_from(choices)) for _ in heads]

    words, labels = column("a", "b", "ab"), column("obj", "obl", "obl:in")
    return Doc(
        VOCAB,
        words,
        lemmas=words,
        pos=column("NOUN", "VERB"),
        tags=column("NN", "NNS"),
        morphs=column("Number=Plur", "Case=Nom|Number=Sing"),
        heads=[head - 1 if head else word for word, head in enumerate(heads)],
        deps=[label if head else "ROOT" for head, label in zip(heads, labels, strict=True)],
    )


@pytest.mark.parametrize("relation", SEMGREX_RELATIONS)
@settings(max_examples=20)
@given(st.data())
def test_semgrex_equals_the_dependency_matcher(relation, data):
    # For word order, spaCy takes a sentence's ends from edges that crossing arcs can make wrong.
    doc = data.draw(parsed(projective_trees if relation[0] in ".-" else trees))
    a, b, c = (data.draw(st.just("{}") | st.sampled_from(list(WORDS))) for _ in range(3))
    label, anchor = data.draw(st.sampled_from(["", "obl"])), data.draw(st.sampled_from("ab"))
    last = WORDS[c] | ({"DEP": label} if label else {})
    steps = [
        {"RIGHT_ID": "a", "RIGHT_ATTRS": WORDS[a]},
        {
            "LEFT_ID": "a",
            "REL_OP": SEMGREX_RELATIONS[relation],
            "RIGHT_ID": "b",
            "RIGHT_ATTRS": WORDS[b],
        },
        {"LEFT_ID": anchor, "REL_OP": ">", "RIGHT_ID": "c", "RIGHT_ATTRS": last},
    ]
    second, third = f"{b}=b", f">{label} {c}=c"
    rest = f"{second} {third}" if anchor == "a" else f"({second} {third})"

    def expected(size):
        matcher = DependencyMatcher(VOCAB)
        matcher.add("pattern", [steps[:size]])
        # spaCy takes the root, which is its own head, for a sister of its dependents.
        found = {tuple(tokens) for _, tokens in matcher(doc)}
        return {
            one
            for one in found
            if "$" not in relation or "ROOT" not in (doc[one[0]].dep_, doc[one[1]].dep_)
        }

    for size, tail in (2, second), (3, rest):
        found = search(doc, f"{a}=a {relation} {tail}", named=True)
        assert sorted(tuple(nodes[n].i for n in "abc"[:size]) for nodes in found) == sorted(
            expected(size)
        )
    others = {token.i for token in search(doc, a)} - {one[0] for one in expected(2)}
    assert {token.i for token in search(doc, f"{a} !{relation} {b}")} == others


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("{$}", "try"),
        ("{} >nsubj {}", "try"),
        ("{} >/nsubj.*/@enhanced {word:We}", "try swim"),
        ("{} >xcomp@enhanced ({} >nsubj:xsubj {}) >nsubj {}", "try"),
        ("{} >xcomp@enhanced {} >nsubj:xsubj {}", ""),
        ("{} >>mark {}", "try swim"),
        ("{} <<xcomp {}", "to swim"),
        ("{} <>xcomp {}", "try swim"),
        ("{} [<nsubj {} | <mark {}]", "We to"),
        ("!{pos:VERB} < {pos:VB}", "to"),
        ("[{word:/we/i} | {idx:3}]", "We to"),
        ("{morphofeatures:{PronType:Rel;Case!:Acc}}", "We"),
        ("{}=a > ({} < =a)", "try swim"),
    ],
)
def test_semgrex_beyond_the_oracle(pattern, expected):
    doc = Doc(
        VOCAB,
        ["We", "\n", "try", "to", "swim"],
        heads=[2, 0, 2, 4, 2],
        deps=["nsubj", "dep", "ROOT", "mark", "xcomp"],
        pos=["PRON", "SPACE", "VERB", "PART", "VERB"],
        tags=["PRP", "", "VBP", "TO", "VB"],
        morphs=["PronType=Prs,Rel", "", "", "", ""],
    )
    assert " ".join(token.text for token in search(doc, pattern)) == expected


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("NP < →", "expected a label"),
        ("NP < (NN→", "expected ')'"),
        ("NP →NN", "expected a relation"),
        ("NP →<... { DT ; NN }", "operator <... is not supported"),
        ("NP →: VP", "operator :, which partitions"),
        ("NP < /a/→#1%x", "operator #1%"),
        ("NP < →/a", "never closed"),
        ("NP < /a(→/", "bad regular expression"),
        ("NP →<0 NN", "counted from 1"),
        ("NP !< NN→=x", "cannot be named"),
        ("NP < →=x", "no earlier node"),
        ("{→ner:PERSON}", "attribute ner is not supported"),
        ("{word:中 →x}", "expected ';' or '}'"),
        ("{} →1,2>> {}", "operator 1,2>>"),
        ("{} >obj@→deep {}", "basic or enhanced"),
        ("{} >obj→=e {}", "on an edge"),
    ],
)
def test_a_bad_pattern_is_marked_at_its_fault(marked, cause):
    with pytest.raises(ParsekitError, match=re.escape(cause)) as raised:
        search([], marked.replace("→", ""))
    assert str(raised.value).endswith("\n  " + " " * (marked.index("→") + ("中" in marked)) + "^")


@settings(max_examples=300)
@given(st.text('{}()[]<>$.,!?|&=/@:;#+-1aN_" ', max_size=12))
def test_any_text_is_a_pattern_or_a_clear_error(pattern):
    try:
        list(search(phrases(TREE), pattern))
    except ParsekitError as error:
        assert "^" in str(error) or "no dependencies" in str(error)


def test_large_trees_and_patterns():
    deep = phrases("(X " * 3000 + "(NN a)" + ")" * 3000)
    assert len(list(search(deep, "NN >> (X !> __)"))) == 1
    assert len(list(search(phrases(TREE), "S" + " << __" * 99))) == 1
    for pattern in ("(" * 2000 + "S", "S" + " << __" * 100, "S " + "!" * 600 + "< NP"):
        with pytest.raises(ParsekitError, match="at most"):
            list(search(deep, pattern))


def test_what_cannot_be_searched():
    plain = Doc(VOCAB, ["a"])
    for docs, pattern, cause in (
        (plain, "{}", "no dep"),
        (plain, "S", "no const"),
        ("a", "S", "str"),
    ):
        with pytest.raises(ParsekitError, match=cause):
            list(search(docs, pattern))
