import pytest

from spacy_parsekit import InputError
from spacy_parsekit.training.corpus import read_treebank
from spacy_parsekit.training.distill import labelling
from spacy_parsekit.training.distill.labelling import label_text
from tests.pipelines import trained

LINES = [f"The ice melts. We ride {number} bikes." for number in range(6)]


@pytest.fixture
def text(tmp_path, monkeypatch):
    monkeypatch.setattr(labelling, "SHARD_CHARACTERS", 2 * len(LINES[0]))
    (tmp_path / "text.txt").write_text("\n".join(LINES))
    return tmp_path / "text.txt"


def test_a_stopped_run_goes_on_and_labels_each_line_once(text, tmp_path):
    teacher, folder = trained("parsekit_biaffine"), tmp_path / "silver"
    next(label_text(teacher, [text], folder))
    assert len(list(label_text(trained("parsekit_biaffine"), [text], folder))) == 2
    docs = list(read_treebank(folder, teacher.vocab))
    assert sorted(doc.text for doc in docs) == LINES
    assert all(doc.has_annotation("DEP", require_complete=True) for doc in docs)


def test_another_teacher_or_changed_text_is_not_mixed_in(text, tmp_path):
    teacher, folder = trained("parsekit_biaffine"), tmp_path / "silver"
    list(label_text(teacher, [text], folder))
    with pytest.raises(InputError, match="another teacher"):
        list(label_text(trained("parsekit_constituency"), [text], folder))
    text.write_text("Go on.")
    with pytest.raises(InputError, match="3 shard"):
        list(label_text(teacher, [text], folder))
