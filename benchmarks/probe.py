"""A linear probe for part of speech on each layer of an encoder, on EWT.

    python benchmarks/probe.py [--seconds 150]

The biaffine parser trains without tags for that CPU time, and is probed before and after.
"""

from collections import Counter, defaultdict

import spacy
import torch
from harness.data import options, treebank
from harness.scoring import examples
from harness.tables import percent, print_table
from harness.training import Run, train_seconds
from spacy.training import Example

from spacy_parsekit.networks.batch import Batch
from spacy_parsekit.text.sentences import group_by_length

TRAINING_SENTENCES = 3000


def layers_of(nlp: spacy.Language, data: list[Example]) -> tuple[list[torch.Tensor], list[str]]:
    """Return each layer's [words, width], and the words' gold parts of speech."""
    parser = nlp.get_pipe("parser")
    reference = parser.reference(data)
    names, ids = reference.column(spacy.attrs.POS)
    encoder, sentences = parser.networks.tok2vec.shims[0].module, reference.sentences
    parts, tags, cpu = [], [], torch.device("cpu")
    with torch.no_grad():
        for group in group_by_length(sentences.lengths, encoder.batch_words):
            starts, lengths = sentences.bounds[group], sentences.lengths[group]
            batch = Batch(reference.text.forms, starts, lengths, cpu)
            mask = batch.tensor(batch.mask)
            parts.append([layer[mask] for layer in encoder.each_layer(batch)])
            tags += [names[i] for i in ids[batch.positions[batch.mask]]]
    return [torch.cat(layer) for layer in zip(*parts, strict=True)], tags


def fit_classifier(vectors: torch.Tensor, targets: torch.Tensor) -> torch.nn.Module:
    classifier = torch.nn.Linear(vectors.shape[1], int(targets.max()) + 1)
    optimizer = torch.optim.LBFGS(
        classifier.parameters(), max_iter=60, line_search_fn="strong_wolfe"
    )

    def loss() -> torch.Tensor:
        optimizer.zero_grad()
        value = torch.nn.functional.cross_entropy(classifier(vectors), targets)
        value.backward()
        return value

    optimizer.step(loss)
    return classifier


def probe(nlp: spacy.Language, train: list[Example], test: list[Example]) -> list[float]:
    """Return the test accuracy of logistic regression on the embeddings, then on each layer."""
    train_layers, train_tags = layers_of(nlp, _sample(train))
    test_layers, test_tags = layers_of(nlp, test)
    numbers = {tag: number for number, tag in enumerate(sorted(set(train_tags)))}
    targets = torch.tensor([numbers[tag] for tag in train_tags])
    gold = torch.tensor([numbers.get(tag, -1) for tag in test_tags])
    accuracies = []
    for seen, unseen in zip(train_layers, test_layers, strict=True):
        mean, spread = seen.mean(0), seen.std(0) + 1e-6
        classifier = fit_classifier((seen - mean) / spread, targets)
        accuracies.append((classifier((unseen - mean) / spread).argmax(-1) == gold).float().mean())
    return [float(accuracy) for accuracy in accuracies]


def commonest_tag(train: list[Example], test: list[Example]) -> float:
    """Return the accuracy of each word's commonest tag in the probe's data, else NOUN."""
    counts = defaultdict(Counter)
    for example in _sample(train):
        for token in example.reference:
            counts[token.lower_][token.pos_] += 1
    best = {word: tags.most_common(1)[0][0] for word, tags in counts.items()}
    tokens = [token for example in test for token in example.reference]
    return sum(best.get(token.lower_, "NOUN") == token.pos_ for token in tokens) / len(tokens)


def _sample(data: list[Example]) -> list[Example]:
    return data[:: max(len(data) // TRAINING_SENTENCES, 1)]


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--seconds", type=float, default=150.0)
    args = parser.parse_args()
    files = [treebank(args.data, "ud/en_ewt", split) for split in ("train", "test")]
    run, sets = Run("biaffine", {"tags": []}, files[0]), [examples(file, "en") for file in files]
    before = ["untrained", *map(percent, probe(run.nlp, *sets))]
    train_seconds([run], args.seconds)
    after = ["trained to parse, without tags", *map(percent, probe(run.nlp, *sets))]
    print_table(["EWT test accuracy", "embeddings", "layer 1", "layer 2"], [after, before])
    print(f"Each word's commonest tag gives {percent(commonest_tag(*sets))}.")
