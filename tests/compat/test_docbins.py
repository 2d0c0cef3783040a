import numpy as np
import pytest
from spacy.tokens import Doc, DocBin, Span
from spacy.vocab import Vocab

from spacy_parsekit.compat.docbins import stored_docs


@pytest.mark.parametrize("store_user_data", [False, True])
def test_the_docs_are_those_that_spacy_gives(store_user_data):
    vocab = Vocab()
    rich, plain, stale = (Doc(vocab, ["a", "b", "c", "d"]) for _ in range(3))
    rich.spans["one"] = [Span(rich, 0, 2, "X", kb_id="Q1", span_id="s"), Span(rich, 1, 2)]
    rich.spans["one"].attrs["cut"] = [[1, 2]]
    rich.spans["two"], rich.spans["none"] = rich.spans["one"], []
    rich.user_data.update({("._.", "a", 0, None): [1, "é"], 3: np.arange(2.0)})
    stale.spans["other"] = [stale[2:3]]
    with stale.retokenize() as retokenizer:
        retokenizer.merge(stale[0:2])
    data = DocBin(store_user_data=store_user_data, docs=[rich, plain, stale, rich]).to_bytes()
    expected = [doc.to_bytes() for doc in DocBin().from_bytes(data).get_docs(Vocab())]
    assert [doc.to_bytes() for doc in stored_docs(data, Vocab())] == expected
