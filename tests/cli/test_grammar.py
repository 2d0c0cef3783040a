import subprocess
import sys

import pytest

from spacy_parsekit.cli import main
from spacy_parsekit.grammar.written.notation import parse_grammar
from tests.grammar.grammars import SIGHTING, TELESCOPE, UNDER_NOUN, UNDER_VERB
from tests.pipelines import examples_of, fit, untrained


@pytest.fixture
def run(tmp_path, capfd):
    def run(grammar, *args):
        path = grammar
        if isinstance(grammar, str):
            path = tmp_path / "mine.cfg"
            path.write_text(grammar)
        with pytest.raises(SystemExit) as stop:
            main(["grammar", str(path), *args])
        return stop.value.code, *capfd.readouterr()

    return run


@pytest.mark.parametrize("algorithm", ["cky", "earley", "bottom-up"])
def test_the_best_parse_and_all_of_them(run, algorithm):
    summary, best = "2 parses, total probability 0.00162\n", f"{UNDER_VERB}\t0.00108\n"
    flags = "--algorithm", algorithm, "--max-steps", "100000"
    assert run(TELESCOPE, SIGHTING, *flags) == (0, summary + best, "")
    assert run(TELESCOPE, SIGHTING, *flags, "--all") == (
        0,
        f"{best}{UNDER_NOUN}\t0.00054\n",
        summary,
    )


@pytest.mark.parametrize("algorithm", ["cky", "earley"])
def test_the_flight_grammars(run, shared, algorithm):
    flags = "--all", "--algorithm", algorithm
    _, out, err = run(shared / "cases/flights.cfg", "book a flight through Houston", *flags)
    assert (len(set(out.splitlines())), err) == (3, "3 parses\n")
    _, out, _ = run(shared / "cases/flights.pcfg", "can you book TWA flights", *flags)
    assert [line.split("\t")[1] for line in out.splitlines()] == ["4.32e-07", "3.78e-07"]


def test_a_cycle_is_owned_up_to(run):
    status, out, err = run("S -> S | 'a'", "a", "--all")
    assert (status, out) == (0, "(S a)\n") and "infinitely many" in err


def test_the_charts(run):
    grammar = "S -> A 'b'\nA -> 'a'"
    assert run(grammar, "a b", "--chart")[1].startswith(
        "word 1: a\n  [0,1]  A\nword 2: b\n  [0,2]  S\n"
    )
    assert "  [0,1]  S -> A • 'b'\n" in run(grammar, "a b", "--chart", "--algorithm", "earley")[1]


def test_a_trace_ends_at_the_first_parse(run):
    _, out, _ = run("S -> 'a' 'b' | S 'b'", "a b", "--algorithm", "top-down", "--trace")
    assert [" ".join(line.split()) for line in out.splitlines()[2:]] == [
        "2 expand S -> 'a' 'b' 'a' 'b' • a b",
        "3 match 'a' 'b' • b",
        "4 match 'b' •",
        "5 accept •",
        "at least 1 parse",
        "(S a b)",
    ]


def test_left_recursion_stops_at_the_step_limit(run):
    status, _, err = run(TELESCOPE, SIGHTING, "--algorithm", "top-down")
    assert status == 2 and "NP -> NP PP is left-recursive" in err and "--max-steps" in err


@pytest.mark.parametrize(
    ("grammar", "args", "status", "message"),
    [
        (TELESCOPE, ["Ada saw with"], 1, "stopped at 'with'"),
        (TELESCOPE, [""], 1, "unfinished after 0 words"),
        (TELESCOPE, ["Ada saw Mars"], 2, "lacks the word 'Mars'"),
        (TELESCOPE, ["Ada", "--trace"], 2, "--algorithm top-down"),
        (TELESCOPE, ["--all"], 2, "Give the sentence"),
        ("S -> 'a' [0.5]", ["a"], 2, "mine.cfg, line 1: the probabilities of S sum to 0.5"),
        ("S -> dog | 'a'", ["dog"], 2, "line 1: dog has no rule"),
        ("S -> 'hot dog'", ["hot dog"], 2, "'hot', 'dog'. 'hot dog' is one terminal"),
        (
            "S -> 'a' 'a'",
            ["a a", "--algorithm", "top-down", "--max-length", "1"],
            2,
            "--max-length",
        ),
        ("S -> 'a'", ["--algorithm", "earley"], 2, "Give the sentence"),
    ],
)
def test_faults(run, grammar, args, status, message):
    found, out, err = run(grammar, *args)
    assert (found, out) == (status, "") and message in err


def test_writes_the_normal_form_and_a_learned_grammar(run, tmp_path):
    assert run("S -> A\nA -> 'a'", "--normal-form")[1] == "%start S\nS -> 'a'\n"
    nlp = untrained("parsekit_pcfg", annotation="none")
    fit(nlp, examples_of(nlp, "tiny.ptb"), 0)
    nlp.to_disk(tmp_path / "model")
    assert "ice" in parse_grammar(run(tmp_path / "model")[1]).vocabulary


def test_needs_neither_spacy_nor_numba(tmp_path):
    (tmp_path / "mine.cfg").write_text(TELESCOPE)
    code = "import sys; sys.modules.update(spacy=None, numba=None)\n"
    code += "from spacy_parsekit.cli import main; main()"
    command = [sys.executable, "-c", code, "grammar", tmp_path / "mine.cfg", "-"]
    assert UNDER_VERB in subprocess.check_output(command, input=SIGHTING, text=True)
