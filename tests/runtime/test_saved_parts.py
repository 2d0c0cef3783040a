import errno
import os

import pytest

from tests.pipelines import analysis, trained, untrained


@pytest.mark.parametrize("written", range(3))
def test_a_full_disk_leaves_the_old_component_whole(written, tmp_path, monkeypatch):
    old, other = trained("parsekit_biaffine"), trained("parsekit_constituency")
    old.get_pipe("parser").to_disk(tmp_path)
    room = iter(range(written))

    def sync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="No space"):
        other.get_pipe("parser").to_disk(tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["cfg", "model", "state"]
    loaded = untrained("parsekit_biaffine")
    loaded.get_pipe("parser").from_disk(tmp_path)
    assert analysis(loaded("The ice melts.")) == analysis(old("The ice melts."))
