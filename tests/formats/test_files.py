import bz2
import gzip
import lzma
import os
import subprocess
import sys
import threading
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_parsekit.errors import InputError, ParsekitError
from spacy_parsekit.formats import files
from spacy_parsekit.formats.files import atomic_output, extension, find_files, read_lines

TEXT = "café au lait\n\nnaïve \u2028 10 k\u2126\n"
posix = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's devices and signals")


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.removesuffix("\n").encode(),
        TEXT.replace("é", "e\u0301").replace("ï", "i\u0308").encode(),
        TEXT.replace("naïve", "\ufeffnaïve").encode(),
        *(packer.compress(TEXT.encode("utf-16")) for packer in (gzip, bz2, lzma)),
    ],
    ids=range(14),
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "a b é.txt").write_bytes(data)
    assert list(read_lines(tmp_path / "a b é.txt")) == TEXT.split("\n")[:-1]


@given(st.text("aé\r\n😀"), st.integers(1, 5))
def test_lines_do_not_depend_on_where_blocks_end(tmp_path_factory, text, size):
    path = tmp_path_factory.getbasetemp() / "blocks.txt"
    path.write_bytes(text.encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_BLOCK_SIZE", size)
        assert list(read_lines(path)) == text.splitlines()


def test_decomposed_hangul_is_composed(tmp_path):
    (tmp_path / "a").write_bytes(unicodedata.normalize("NFD", "한국어").encode())
    assert list(read_lines(tmp_path / "a")) == ["한국어"]


def test_a_code_page_is_refused_at_its_line_until_it_is_named(tmp_path):
    (tmp_path / "a").write_bytes(("plain\r\n" * 20_000 + "café").encode("cp1252"))
    with pytest.raises(InputError, match=r"line 20001: .*UTF-8.*`encoding="):
        list(read_lines(tmp_path / "a"))
    assert list(read_lines(tmp_path / "a", encoding="cp1252"))[-1] == "café"
    for name in ("klingon", "hex"):
        with pytest.raises(ParsekitError, match="no text encoding"):
            list(read_lines(tmp_path / "a", encoding=name))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        *((packer.compress(b"word\n" * 99)[:-9], "cut short") for packer in (gzip, bz2, lzma)),
        (b"%PDF-1.7\n%\xe2\xe3", "this is a PDF document"),
        (b"some text\nand then\0", "line 2: there is a zero byte"),
        (b"ok\n" + b"x" * 51, "line 2: .*PARSEKIT_MAX_LINE_LENGTH"),
        (b"x" * 51 + b"\nok", "line 1: .*PARSEKIT_MAX_LINE_LENGTH"),
    ],
    ids=range(7),
)
def test_unreadable_files_are_named(tmp_path, monkeypatch, data, cause):
    monkeypatch.setenv("PARSEKIT_MAX_LINE_LENGTH", "50")
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        list(read_lines(tmp_path / "a"))


def test_a_folder_gives_its_treebanks_and_no_stray_files(tmp_path, caplog):
    wanted = ["a.CONLLU", "b/c.conllu.GZ"]
    for name in [*wanted, "._a.conllu", "README.md", "d.txt", "a.conllu~", ".git/x.conllu"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert find_files(tmp_path, [".conllu"]) == [tmp_path / name for name in wanted]
    assert "passed over the files d.txt, README.md." in caplog.text
    assert extension(wanted[1]) == ".conllu"
    with pytest.raises(InputError, match=r"no \.ptb file"):
        find_files(tmp_path, [".ptb"])
    with pytest.raises(InputError, match="no such file"):
        find_files(tmp_path / "gone", [".ptb"])


@pytest.mark.parametrize("nameless", [True, False])
@pytest.mark.parametrize("name", ["out.txt", "out.txt.gz", "out.bz2", "OUT.XZ"])
def test_output_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, name, nameless):
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    path = tmp_path / name
    with atomic_output(path) as file:
        file.write("old\n")
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as file:
        file.write("x" * 200_000)
        raise KeyboardInterrupt
    with atomic_output(path) as file:
        file.writelines(f"{line}er\n" for line in read_lines(path))
    data = path.read_bytes()
    packer = {".gz": gzip, ".bz2": bz2, ".XZ": lzma}.get(path.suffix)
    assert (packer.decompress(data) if packer else data) == b"older\n"
    assert os.listdir(tmp_path) == [name]


@posix
def test_links_and_modes_survive(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    with atomic_output(tmp_path / "link") as file:
        file.write("new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


@posix
@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("os.kill(os.getpid(), 9)", ""),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)); f.write('x' * 99)", "be written"),
    ],
)
def test_a_kill_or_a_full_disk_leaves_the_old_file(tmp_path, ending, message):
    (tmp_path / "out").write_text("old")
    program = (
        "import os, resource, sys; from spacy_parsekit.formats.files import atomic_output\n"
        f"with atomic_output(sys.argv[1]) as f: f.write('x' * 200_000); {ending}"
    )
    ended = subprocess.run([sys.executable, "-c", program, tmp_path / "out"], capture_output=True)
    assert ended.returncode and message in ended.stderr.decode()
    assert [path.read_text() for path in tmp_path.glob("[!.]*")] == ["old"]


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    lines = []
    reader = threading.Thread(target=lambda: lines.extend(read_lines(pipe)), daemon=True)
    reader.start()
    with atomic_output(pipe) as file:
        file.write("one\ntwo\n")
    reader.join(30)
    assert lines == ["one", "two"] and pipe.is_fifo()


def test_an_impossible_output_is_refused_at_once(tmp_path):
    for path, cause in (
        (tmp_path, "is a folder"),
        (tmp_path / "no" / "out", "no folder"),
        (tmp_path / "out.zip", "as .zip"),
    ):
        with pytest.raises(ParsekitError, match=cause), atomic_output(path):
            pass
