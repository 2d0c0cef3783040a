import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.errors import InputError
from spacy_parsekit.formats.jsonl import read_records
from tests.conllu_samples import saved

GOOD = '{"text": "Go"}\n'
NAMES = st.text("an\n\u0303\u2028\\😀", max_size=4)


@given(st.dictionaries(NAMES, NAMES | st.integers() | st.lists(NAMES)), st.booleans())
def test_other_fields_are_read_exactly(tmp_path_factory, fields, is_ascii):
    line = json.dumps({"text": "cafe\u0301", **fields}, ensure_ascii=is_ascii)
    ((number, passage),) = read_records(saved(tmp_path_factory.getbasetemp(), f"\n{line}"))
    assert (number, passage.text) == (2, "café")
    assert passage.fields == {k: json.dumps(v, ensure_ascii=False) for k, v in fields.items()}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"text": "Go"', "not valid JSON"),
        ('["Go"]', "no object"),
        ('{"body": "Go"}', "it has 'body'.*`text_field`"),
        ('{"text": null}', "must be a string, not null"),
        ('{"text": "a", "text": "b"}', "twice"),
        ('{"text": "a", "id": "\\ud83d"}', "surrogate"),
        ('{"text": "a\\u0000"}', "no text"),
        ("[" * 100_000, "800 levels"),
        ('{"text": "a", "b": ' + "[" * 801 + "]" * 801 + "}", "800 levels"),
    ],
    ids=range(9),
)
def test_a_faulty_record_is_named_and_can_be_skipped(tmp_path, line, cause):
    path, faults = saved(tmp_path, f"{GOOD}{line}\n{GOOD}"), []
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        list(read_records(path))
    assert [number for number, _ in read_records(path, on_fault=faults.append)] == [1, 3]
    assert len(faults) == 1
