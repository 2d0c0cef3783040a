"""What loading and using a model changes in its process: only what docs/pipelines.md lists.

The comparison runs in a process of its own, which starts with nothing of ours.
"""

import json
import subprocess
import sys

import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.tokens._retokenize import Retokenizer


def contents(name, value):
    """Yield an object under its name, and then its members if it is a class or a container."""
    yield name, value
    if isinstance(value, type) and name == f"{value.__module__}.{value.__name__}":
        for key, member in vars(value).items():
            yield from contents(f"{name}.{key}", member)
    elif type(value) in (dict, list, set) and not name.endswith("__"):
        yield f"{name}[]", frozenset(map(id, value.values() if type(value) is dict else value))


def snapshot(other):
    found = dict(contents("sys.meta_path", sys.meta_path))
    found.update(contents("sys.path_hooks", sys.path_hooks))
    found.update(contents("getters", other.vocab.lex_attr_getters))
    found["rules"] = other.vocab.get_noun_chunks
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("spacy", "thinc"):
            for key, value in list(vars(module).items()):
                found.update(contents(f"{name}.{key}", value))
    # Thinc counts the layers that anybody makes.
    return {name: value for name, value in found.items() if not name.endswith(".global_id")}


def differences(before, after):
    """Return the names of what has changed, or was added to a class."""
    changed = {
        name
        for name, value in before.items()
        if (after.get(name) != value if name.endswith("[]") else after.get(name) is not value)
    }
    # Python itself adds names such as `__slotnames__`.
    new = [name for name in after.keys() - before.keys() if not name.endswith("__")]
    added = {name for name in new if isinstance(before.get(name.rpartition(".")[0]), type)}
    return sorted(changed | added)


def observe():
    other = spacy.blank("en")
    before = snapshot(other)
    nlp = spacy.load("spacy_parsekit", config={"components.parser.confidence": True})
    doc = nlp("The old cats don't scratch people.")
    assert doc[:]._.parse_string and [*doc.noun_chunks] and nlp.analyze_pipes()
    with doc.retokenize() as retokenizer:
        retokenizer.merge(doc[:3])
    unrelated = Doc(other.vocab, ["a", "b"], heads=[1, 1], deps=["x:y", "ROOT"])
    unrelated.spans["mine"], unrelated.user_data["mine"] = [unrelated[:1]], 1
    assert len([*DocBin(docs=[doc, unrelated]).get_docs(other.vocab)]) == 2
    seen = {
        "changed": differences(before, snapshot(other)),
        "own retokenizer": [type(one.retokenize()) is Retokenizer for one in (unrelated, doc)],
    }
    before = snapshot(other)
    other.add_pipe("parsekit_english")
    assert other("Ice melts.")[0].dep_
    seen["changed by adding"] = differences(before, snapshot(other))
    return seen


@pytest.fixture(scope="module")
def seen():
    return json.loads(subprocess.check_output([sys.executable, __file__], text=True))


def test_a_model_changes_only_the_glossary_the_extensions_and_the_retokenizer(seen):
    assert seen["changed"] == [
        "spacy.glossary.GLOSSARY[]",
        "spacy.tokens.doc.Retokenizer",
        "spacy.tokens.underscore.Underscore.span_extensions[]",
        "spacy.tokens.underscore.Underscore.token_extensions[]",
    ]


def test_only_our_docs_get_our_retokenizer(seen):
    assert seen["own retokenizer"] == [True, False]


def test_another_pipeline_keeps_its_lexical_getters_and_gains_only_chunk_rules(seen):
    assert seen["changed by adding"] == ["rules"]


if __name__ == "__main__":
    print(json.dumps(observe()))
