import pytest
from spacy.tokens import Doc
from spacy.training import Example

from tests.pipelines import fit, untrained

# The tokenizer cuts "well-known" in three, so its own arcs and those of its dependents are unknown.
TREES = {
    "The well-known cat sat .": [2, 2, 3, 3, 3],
    "She is well-known in Paris .": [2, 2, 2, 4, 2, 2],
    "He met a very well-known man .": [1, 1, 5, 4, 5, 1, 1],
    "I like things well-known to us .": [1, 1, 1, 2, 5, 3, 1],
}


@pytest.mark.parametrize(
    ("kind", "settings"),
    [("arc_standard", {}), ("arc_standard", {"loss": "max_violation"}), ("stack_pointer", {})],
)
def test_aligned_words_learn_their_heads_beside_words_that_are_not(kind, settings):
    nlp = untrained(f"parsekit_{kind}", precision="float32", **settings)
    examples = [
        Example(
            nlp.make_doc(text), Doc(nlp.vocab, text.split(), heads=heads, deps=["d"] * len(heads))
        )
        for text, heads in TREES.items()
    ]
    fit(nlp, examples, 50)
    for example in examples:
        doc = example.predicted.copy()
        for token in doc[1:]:
            token.is_sent_start = False
        found = {(token.text, token.head.text) for token in nlp(doc)}
        gold = {(token.text, token.head.text) for token in example.reference}
        assert {arc for arc in gold if "well-known" not in arc} <= found
