from spacy_parsekit.formats.terminal import align


def test_columns_line_up_as_a_reader_sees_them():
    rows = [["\u200fab", "1"], ["\u0915\u0941", "2"], ["氷", "3"]]
    assert align(rows) == ["\u200fab  1", "\u0915\u0941   2", "氷  3"]
