"""How many heads survive the arc-standard parser's lifting and restoring of crossing arcs.

python benchmarks/lifting.py TREEBANK.conllu
"""

import sys

from spacy_parsekit.algorithms.dependency.pseudoprojective import lift, lift_marks, restore
from spacy_parsekit.formats.conllu import DEPREL, read_sentences

if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    words = moved = lost = 0
    for sentence in read_sentences(sys.argv[1]):
        heads, labels = sentence.heads, [row[DEPREL] for row in sentence.words]
        lifted = lift(heads)
        marks = lift_marks(heads, lifted, labels)
        words, moved = words + len(heads), moved + len(marks)
        lost += sum(map(int.__ne__, heads, restore(lifted, labels, marks)))
    print(f"{moved} of {words:,} arcs lifted, {lost} not restored: ceiling {1 - lost / words:.2%}")
