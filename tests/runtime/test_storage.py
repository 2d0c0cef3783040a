import numpy as np

from spacy_parsekit.runtime.storage import read_arrays, write_arrays


def test_small_storage_takes_a_byte_a_weight_and_half_of_one_for_a_pretrained_value():
    random = np.random.default_rng(0)
    weights = (random.normal(size=(500, 64)) * random.uniform(0.01, 5, (500, 1))).astype("f")
    table = (random.normal(size=(2000, 64)) * np.linspace(30, 6, 64)).round().astype(np.int8)
    table[0] = 0
    keys = random.integers(1 << 62, size=50)
    data = write_arrays({"weight": weights, "table": table, "keys": keys}, np.int8)
    found = read_arrays(data)
    assert len(data) < 1.03 * (weights.size + table.size / 2 + keys.nbytes)
    assert found.keys() == {"weight", "table", "keys"} and (found["keys"] == keys).all()
    assert (abs(found["weight"] - weights).max(1) < abs(weights).max(1) / 200).all()
    assert found["table"].dtype == np.int8 and not found["table"][0].any()
    assert ((found["table"] - table.astype(float)).std(0) < 0.14 * table.std(0)).all()
