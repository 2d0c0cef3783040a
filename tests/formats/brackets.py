"""Random bracketed trees."""

from hypothesis import strategies as st

_LEAVES = st.sampled_from(["(NN a)", "(VB bb)", "(DT ccc)", "(, ,)"])


def _phrases(children):
    labels = st.sampled_from(["S", "NP", "ADVP", "PRT"])
    parts = st.lists(children, min_size=1, max_size=3)
    return st.builds(lambda label, parts: f"({label} {' '.join(parts)})", labels, parts)


def bracketings():
    return _phrases(st.recursive(_LEAVES, _phrases, max_leaves=6))
