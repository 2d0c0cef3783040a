from itertools import islice

import pytest
import spacy

from spacy_parsekit import ParsekitError
from spacy_parsekit.training.batcher import length_batcher
from spacy_parsekit.training.schedule import schedule


@pytest.mark.parametrize(
    ("total", "rates"),
    [(4, [0, 0.5, 1, 0.5, 0]), (0, [0, 0.05, 0.1, 0.1, 0.1])],
)
def test_the_rate_warms_up_with_or_without_a_known_end(total, rates):
    block = {"initial_rate": 1.0, "warmup_steps": 2, "total_steps": total}
    block["@schedules"] = "spacy_parsekit.WarmupLinear.v1"
    config = {"optimizer": {"@optimizers": "Adam.v1", "learn_rate": block}}
    optimizer = spacy.registry.resolve(config)["optimizer"]
    found = [optimizer.learn_rate, *islice(optimizer.schedules["learn_rate"], 4)]
    assert found == pytest.approx(rates)


@pytest.mark.parametrize(
    ("build", "setting"),
    [
        (lambda: length_batcher(words=0), "words"),
        (lambda: length_batcher(buffer=0), "buffer"),
        (lambda: schedule(-0.1, 0, 10), "initial_rate"),
        (lambda: schedule(0.1, -1, 10), "warmup_steps"),
        (lambda: schedule(0.1, 0, -10), "total_steps"),
        (lambda: schedule(0.1, 0, "many"), "total_steps"),
    ],
)
def test_a_wrong_setting_is_named(build, setting):
    with pytest.raises(ParsekitError, match=setting):
        build()
