import hashlib
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest

from spacy_parsekit import InputError
from spacy_parsekit.training.assets import CRAFT_ARTICLES, SPLITS, fetch_ccg, fetch_ptb, fetch_ud
from tests.pipelines import SAMPLES


@pytest.fixture
def treebank(tmp_path):
    folder = tmp_path / "UD folder"
    folder.mkdir()
    for split in SPLITS:
        (folder / f"xx-ud-{split}.conllu").write_text(f"# {split}\n")
    return folder


@pytest.mark.parametrize("as_address", [False, True])
def test_a_wrong_checksum_stops_the_step_and_a_stale_copy_is_replaced(
    treebank, tmp_path, as_address
):
    source, target = treebank.as_uri() if as_address else str(treebank), tmp_path / "assets"
    with pytest.raises(InputError, match=r"xx-ud-dev\.conllu: its MD5"):
        fetch_ud(source, "xx", target, "xx-ud-dev.conllu=0123")
    assert not (target / "dev.conllu").exists()
    (target / "dev.conllu").write_text("stale")
    fetch_ud(source, "xx", target, "xx-ud-dev.conllu=" + hashlib.md5(b"# dev\n").hexdigest())
    assert [(target / f"{s}.conllu").read_text() for s in SPLITS] == [f"# {s}\n" for s in SPLITS]


@pytest.mark.parametrize("as_address", [False, True])
def test_a_split_in_parts_is_joined_and_unreleased_files_are_left(treebank, tmp_path, as_address):
    (treebank / "not-to-release").mkdir()
    (treebank / "xx-ud-train.conllu").rename(treebank / "not-to-release/xx-ud-train.conllu")
    (treebank / "xx-ud-train-a.conllu").write_bytes(b"# a")
    (treebank / "xx-ud-train-b.conllu").write_bytes(b"\xef\xbb\xbf# b\n\n")
    source = treebank.as_uri() if as_address else str(treebank)
    fetch_ud(source, "xx", tmp_path / "out", "none")
    assert (tmp_path / "out/train.conllu").read_bytes() == b"# a\n\n# b\n\n"
    pinned = f"xx-ud-train-a.conllu={hashlib.md5(b'# a').hexdigest()},xx-ud-train-b.conllu=0123"
    with pytest.raises(InputError, match=r"train-b\.conllu: its MD5"):
        fetch_ud(source, "xx", tmp_path / "out", pinned)


@pytest.mark.parametrize("other", ["yy-ud-train.conllu", "xx-ud-train-fixed.conllu"])
def test_files_that_are_not_parts_of_one_split_are_refused(treebank, tmp_path, other):
    (treebank / other).write_text("# other\n")
    with pytest.raises(InputError, match=other):
        fetch_ud(str(treebank), "xx", tmp_path / "out", "none")


def test_a_missing_part_is_named(treebank, tmp_path):
    (treebank / "xx-ud-test.conllu").unlink()
    with pytest.raises(InputError, match='"test"'):
        fetch_ud(str(treebank), "xx", tmp_path, "none")


def test_a_wsj_folder_gets_the_standard_split(tmp_path):
    for section in range(25):
        file = tmp_path / f"wsj/{section:02}/WSJ_{section:02}01.MRG"
        file.parent.mkdir(parents=True)
        file.write_text(f"( (NP (CD {section})) )")
    fetch_ptb(str(tmp_path / "wsj"), tmp_path / "out")
    for split, sections in {"train": range(2, 22), "dev": [22], "test": [23]}.items():
        lines = (tmp_path / f"out/{split}.ptb").read_text().splitlines()
        assert lines == [f"( (NP (CD {section})) )" for section in sections]


def test_ccgbank_is_developed_on_section_zero(tmp_path):
    lines = (SAMPLES / "tiny.auto").read_text().splitlines()
    for index, section in enumerate(["02", "00", "23", "22"]):
        (tmp_path / f"wsj_{section}01.auto").write_text("\n".join(lines[2 * index : 2 * index + 2]))
    fetch_ccg(str(tmp_path), tmp_path / "out")
    written = "".join((tmp_path / f"out/{split}.auto").read_text() for split in SPLITS)
    assert written.splitlines() == lines[:6]


def test_craft_is_fetched_article_by_article(tmp_path):
    for names in CRAFT_ARTICLES.values():
        for name in names.split():
            (tmp_path / f"{name}.tree").write_text(name)
    fetch_ptb(tmp_path.as_uri(), tmp_path / "out")
    assert [len((tmp_path / f"out/{s}.ptb").read_text().split()) for s in SPLITS] == [60, 7, 30]


@pytest.fixture
def address(treebank):
    """The treebank, without its training file, on a local web server."""
    (treebank / "xx-ud-train.conllu").unlink()
    handler = partial(SimpleHTTPRequestHandler, directory=treebank)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("parts", ["a-1 a-2 b-1 b-2", "c l m v", "1 2 3"])
def test_parts_are_found_at_an_address(treebank, address, tmp_path, parts):
    for part in parts.split():
        (treebank / f"xx-ud-train-{part}.conllu").write_text(part)
    fetch_ud(address, "xx", tmp_path, "none")
    assert (tmp_path / "train.conllu").read_text().split() == parts.split()


def test_parts_of_other_names_can_be_named_as_the_message_says(treebank, address, tmp_path):
    for part in ("ca", "ct"):
        (treebank / f"xx-ud-train-{part}.conllu").write_text(part)
    with pytest.raises(InputError, match=r"--vars\.checksums") as raised:
        fetch_ud(address, "xx", tmp_path, "none")
    fetch_ud(address, "xx", tmp_path, str(raised.value).split()[-1])
    assert (tmp_path / "train.conllu").read_text().split() == ["ca", "ct"]
