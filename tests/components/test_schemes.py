from spacy_parsekit.components.schemes import load_scheme, save_scheme
from tests.pipelines import analysis, examples_of, fit, trained

TEXT = "The old dog found a map."


def test_a_second_scheme_takes_the_place_of_the_first_and_is_saved_with_the_parser(tmp_path):
    donor = trained("parsekit_biaffine")
    examples = examples_of(donor, "tiny.conllu")
    for example in examples:
        for token in example.reference:
            token.dep_ = token.dep_.upper()
    fit(donor, examples, 30, initialize=False)
    expected = analysis(donor(TEXT))
    save_scheme(donor.get_pipe("parser").tasks, tmp_path / "scheme")

    nlp = trained("parsekit_biaffine")
    parser = nlp.get_pipe("parser")
    parser.encoder.load_state_dict(donor.get_pipe("parser").encoder.state_dict())
    assert analysis(nlp(TEXT)) != expected
    load_scheme(parser, tmp_path / "scheme")
    assert analysis(nlp(TEXT)) == expected

    again = trained("parsekit_biaffine").from_bytes(nlp.to_bytes())
    assert analysis(again(TEXT)) == expected
