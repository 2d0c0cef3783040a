import pytest
import spacy

from spacy_parsekit.bulk import job
from tests.cli import stand_in  # noqa: F401


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    nlp = spacy.blank("xx")
    nlp.add_pipe("sentencizer")
    nlp.add_pipe("first_word_parser")
    nlp.to_disk(folder := tmp_path_factory.mktemp("model"))
    return folder


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    """A text of many chunks."""
    monkeypatch.setattr(job, "CHUNK_CHARACTERS", 200)
    path = tmp_path / "corpus.txt"
    path.write_text("".join(f"Line w{n} is here. It\nends now.\n\n" for n in range(120)))
    return path
