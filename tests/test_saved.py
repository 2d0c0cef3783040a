"""What users stored with a release opens in every later one.

tests/saved/format-N holds a tiny pipeline of each kind, and the Docs that it made when it was
saved. Never change those files. For a new format or a new parser, add what is missing with:

    python -m tests.test_saved
"""

import tempfile
import zipfile
from pathlib import Path

import pytest
import spacy
from spacy.tokens import DocBin

from spacy_parsekit import register_getters
from spacy_parsekit.networks.encoders.embedding import WordEmbedding
from spacy_parsekit.runtime.saved import FORMAT_VERSION
from tests.pipelines import PARSERS, ROOT, analysis, examples_of, fit, tiny_pretrained

SAVED = ROOT / "tests" / "saved"
TEXTS = ["The ice melts. Rivers rise in spring.", "The cats scratch people with claws."]

ENCODER = {
    "@architectures": "spacy_parsekit.BiLSTM.v1",
    "embed_width": 16,
    "hidden_width": 16,
    "depth": 1,
    "hashed_rows": 100,
    "word_dropout": 0.0,
}
MODEL = {"model": {"tok2vec": ENCODER, "sentence_width": 4}}
ARCS = {"arc_scorer": {"arc_width": 16, "label_width": 16}}
SPANS = {"span_scorer": {"span_width": 16, "label_width": 16}}
MOVES = {"hidden_width": 16, "label_width": 16}
POINTER = {"decoder_width": 16, "arc_width": 16, "label_width": 16}
KINDS = {
    "biaffine": {**MODEL, **ARCS},
    "constituency": {**MODEL, **SPANS},
    "joint": {**MODEL, **ARCS, **SPANS, "tags": ["pos", "tag", "morph", "lemma"]},
    "arc_standard": {**MODEL, "move_scorer": MOVES},
    "stack_pointer": {**MODEL, "move_scorer": POINTER},
    "shift_reduce": {**MODEL, "move_scorer": {**MOVES, "post_width": 16}},
    "pcfg": {"annotation": "lexical", "model": {"sentence_width": 4}},
    "ccg": {**MODEL, "supertagger": {"span_width": 16}},
    "biaffine-transformer": ARCS,
    "biaffine-eisner4": {**MODEL, **ARCS, "decoder": "eisner4"},
}


def test_every_parser_is_stored_in_the_current_format():
    stored = {path.stem for path in SAVED.glob(f"format-{FORMAT_VERSION}/*.zip")}
    assert {factory.removeprefix("parsekit_") for factory in PARSERS} <= stored


@pytest.mark.parametrize(
    "archive", sorted(SAVED.glob("*/*.zip")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_stored_pipeline_gives_its_stored_docs(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(tmp_path)
    register_getters()
    stored = list(DocBin().from_disk(tmp_path / "docs.spacy").get_docs(spacy.blank("en").vocab))
    docs = list(spacy.load(tmp_path / "pipeline").pipe(TEXTS))
    assert [*map(analysis, docs)] == [*map(analysis, stored)]
    assert [t.lemma_ for t in docs[1]] == [t.lemma_ for t in stored[1]]
    assert stored[1].has_annotation("DEP") or any(stored[1].spans.values())


def store(kind, archive, folder):
    factory, settings = f"parsekit_{kind.split('-')[0]}", dict(KINDS[kind])
    if kind.endswith("transformer"):
        name = str(tiny_pretrained(Path("pretrained")))
        encoder = {"@architectures": "spacy_parsekit.Transformer.v1", "name": name}
        rates = {"learn_rate": 0.002, "warmup_steps": 1}
        settings["model"] = {"tok2vec": {**encoder, **rates}, "sentence_width": 4}
    tokenizer = {"tokenizer": {"@tokenizers": "spacy_parsekit.Tokenizer.v1"}}
    nlp = spacy.blank("en", config={"nlp": tokenizer})
    parser = nlp.add_pipe(factory, name="parser", config={**settings, "precision": "float32"})
    samples = PARSERS[factory][:1] if factory in PARSERS else ["tiny.conllu", "tiny.ptb"]
    fit(nlp, examples_of(nlp, *samples), 120)
    for model in parser.model.walk():
        for module in model.shims[0].module.modules():
            if isinstance(module, WordEmbedding):  # rows that never learned would not compress
                module.table.data = (module.table.data * 16).round() / 16
    nlp.to_disk(folder / "pipeline")
    DocBin(docs=spacy.load(folder / "pipeline").pipe(TEXTS)).to_disk(folder / "docs.spacy")
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for file in sorted(folder.rglob("*")):
            opened.write(file, file.relative_to(folder))


if __name__ == "__main__":
    import os

    (SAVED / f"format-{FORMAT_VERSION}").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for kind in KINDS:
            if not (path := SAVED / f"format-{FORMAT_VERSION}" / f"{kind}.zip").exists():
                Path(kind).mkdir()
                store(kind, path, Path(kind))
