import pytest
import spacy

from spacy_parsekit import InputError, NonConstituentException, register_getters, use_head_rules
from spacy_parsekit.formats.ptb import Block, parse_block, read_trees
from spacy_parsekit.grammar.heads import read_head_rules, to_dependencies
from spacy_parsekit.treebanks.ptb import tree_to_doc
from spacy_parsekit.trees import ConstituencyTree, Constituent, dependency_fault, is_projective
from tests.pipelines import SAMPLES

(CATS,) = parse_block(
    Block(
        1,
        "(S (NP (DT The) (NNS cats)) (VP (VBP scratch) (NP (NNS people)) "
        "(PP (IN with) (NP (NNS claws)))) (. .))",
    ),
    "a test",
)


def test_dependencies():
    heads, relations = to_dependencies(CATS)
    assert heads == [2, 3, 0, 3, 3, 5, 3]
    assert relations == ["dt:np", "np:s", "root", "np:vp", "pp:vp", "np:pp", "punct"]


def test_every_tree_gives_a_projective_tree():
    deep = ConstituencyTree(
        ["a"] * 3000, ["?"] * 3000, [Constituent(i, 3000, "X") for i in range(3000)]
    )
    for tree in [*read_trees(SAMPLES / "tiny.ptb"), deep]:
        heads, relations = to_dependencies(tree)
        assert dependency_fault(heads) is None and is_projective(heads)
        assert [head == 0 for head in heads] == [relation == "root" for relation in relations]


@pytest.mark.parametrize(
    ("parent", "children", "head"),
    [
        ("A", "y x y x", 1),
        ("B", "y x y x", 0),
        ("C", "x y x y", 2),
        ("D", "x y x y", 3),
        ("A-SBJ", "y x-TMP", 1),
        ("A", "! z z", 1),
        ("other", "z z !", 1),
        ("other", "! !", 1),
    ],
)
def test_the_searches(tmp_path, parent, children, head):
    table = "punctuation !\nA left x y\nB left-any x y\nC right x y\nD right-any x y\n* right"
    (tmp_path / "heads.txt").write_text(table)
    assert read_head_rules(tmp_path / "heads.txt").head_child(parent, children.split()) == head


def test_a_faulty_table_gives_the_line(tmp_path):
    (tmp_path / "heads.txt").write_text("# mine\nVP first VB")
    with pytest.raises(InputError, match=r"heads.txt, line 2: .*left-any"):
        read_head_rules(tmp_path / "heads.txt")


def test_span_head_follows_the_table_in_use(tmp_path):
    register_getters()
    doc = tree_to_doc(CATS, spacy.blank("en").vocab)
    spans = doc.spans["constituents"]
    assert [s._.head.text for s in spans] == [
        "scratch",
        "cats",
        "scratch",
        "people",
        "with",
        "claws",
    ]
    assert doc[0:1]._.head == doc[0]
    with pytest.raises(NonConstituentException):
        _ = doc[1:3]._.head
    (tmp_path / "heads.txt").write_text("* left")
    use_head_rules(tmp_path / "heads.txt")
    try:
        assert spans[0]._.head.text == "The"
    finally:
        use_head_rules(None)


def test_span_head_after_tokens_are_merged():
    register_getters()
    doc = tree_to_doc(CATS, spacy.blank("en").vocab)
    earlier = list(doc.spans["constituents"])[:3]
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[0:2])
    assert [span._.head.text for span in earlier] == ["scratch", "The cats", "scratch"]
    assert doc[:]._.head.text == "scratch"
