"""Score a pipeline on cases of everyday text, by kind: lemmas, sentences, parses, tokens.

    python benchmarks/everyday.py MODEL CASES.jsonl [--kind KIND]... [--failures]

A line of the file has a `kind`, a `text`, and its `sentences`, its `tokens`, or `checks` of the
form [word, attribute, value]. A case is right if all of that is. The pipeline gets the text alone.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import spacy
from spacy.tokens import Doc


def faults(case: dict, doc: Doc) -> Iterator[str]:
    found = {
        "sentences": [text for sentence in doc.sents if (text := sentence.text.strip())],
        "tokens": [token.text for token in doc if not token.is_space],
    }
    for key, system in found.items():
        if key in case and case[key] != system:
            yield f"{key} are {system}, not {case[key]}"
    for word, attribute, gold in case.get("checks", ()):
        token = next((token for token in doc if token.text == word), None)
        if token is None:
            yield f"{word!r} is not a token"
        elif (value := str(getattr(token, attribute))) != gold:
            yield f"{attribute} of {word!r} ({token.tag_}) is {value!r}, not {gold!r}"


def report(nlp: spacy.Language, cases: list[dict], show_failures: bool) -> None:
    results = defaultdict(list)
    for case, doc in zip(cases, nlp.pipe(case["text"] for case in cases), strict=True):
        wrong = list(faults(case, doc))
        results[case["kind"]].append(not wrong)
        if wrong and show_failures:
            print(f"{case['kind']}: {case['text']!r}: {'; '.join(wrong)}")
    for kind, right in sorted(results.items()):
        print(f"{kind}: {sum(right)} of {len(right)}, {sum(right) / len(right):.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("cases", type=Path)
    parser.add_argument("--kind", action="append", help="score only this kind")
    parser.add_argument("--failures", action="store_true", help="print each wrong case")
    args = parser.parse_args()
    lines = [json.loads(line) for line in args.cases.read_text("utf-8").split("\n") if line.strip()]
    chosen = [case for case in lines if not args.kind or case["kind"] in args.kind]
    if not chosen:
        parser.error(f"{args.cases} has no such case")
    report(spacy.load(args.model), chosen, args.failures)
