"""The first step of a workflow: a treebank's train, dev and test parts, under fixed names.

    python -m spacy_parsekit.training.assets ud SOURCE TREEBANK TARGET CHECKSUMS
    python -m spacy_parsekit.training.assets ptb|ccg SOURCE TARGET
    python -m spacy_parsekit.training.assets sample FILE TARGET

SOURCE is a folder or the address of one. Weasel's own assets cannot take a folder, are not
fetched by a workflow, and only warn of a wrong checksum.
"""

from __future__ import annotations

import hashlib
import re
import sys
from codecs import BOM_UTF8
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from string import ascii_lowercase
from urllib.request import urlopen

from ..errors import InputError, ParsekitError
from ..formats import conllu, ptb
from ..formats.files import atomic_binary_output, atomic_output, find_files, read_blocks, read_lines
from ..grammar.ccg import auto

SPLITS = ("train", "dev", "test")
# The standard splits of the Wall Street Journal, by section.
PTB_SECTIONS = {**dict.fromkeys(range(2, 22), "train"), 22: "dev", 23: "test"}
CCG_SECTIONS = {**dict.fromkeys(range(2, 22), "train"), 0: "dev", 23: "test"}
# PubMed identifiers.
CRAFT_ARTICLES = {
    "train": """
        11532192 11597317 11897010 12079497 12546709 12585968 12925238 14609438 14611657 14723793
        14737183 15005800 15040800 15061865 15207008 15314655 15314659 15320950 15328533 15345036
        15492776 15550985 15588329 15630473 15676071 15760270 15819996 15836427 15876356 15917436
        15921521 15938754 16098226 16103912 16109169 16110338 16121255 16121256 16216087 16221973
        16255782 16279840 16362077 16433929 16462940 16504143 16504174 16507151 16539743 16579849
        16628246 16670015 16700629 16870721 17002498 17020410 17022820 17069463 17078885 17083276
    """,
    "dev": """
        17194222 17244351 17425782 17447844 17590087 17608565 17696610
    """,
    "test": """
        11319941 11604102 14624252 14675480 14691534 15018652 15070402 15238161 15328538 15560850
        15615595 15619330 15784609 15850489 15882093 16026622 16027110 16410827 16517939 16611361
        16787536 16800892 16968134 17029558 17201918 17206865 17465682 17503968 17565376 17677002
    """,
}


class _Missing(InputError):
    """The address answered, and has no such file."""


def _download(address: str) -> bytes:
    try:
        with urlopen(address, timeout=60) as response:
            return response.read()
    except OSError as error:
        reason = getattr(error, "reason", None)
        is_missing = getattr(error, "code", None) == 404 or isinstance(reason, FileNotFoundError)
        cause = f"cannot download this ({error}). Give a local folder as the source."
        raise (_Missing if is_missing else InputError)(address, None, cause) from None


def _md5(data: bytes) -> str:
    return hashlib.md5(data, usedforsecurity=False).hexdigest()


def fetch_ud(source: str, treebank: str, target: str, checksums: str) -> None:
    """Write train.conllu, dev.conllu and test.conllu, joining a split that comes in parts.

    source: the folder of a UD treebank, or its address.
    treebank: what its file names start with, such as en_ewt.
    target: the folder to write into.
    checksums: NAME=MD5 with commas between. A file of such a name must match. A NAME alone only
        names a part of a split.
    """
    pinned = dict(re.findall(r"([^,=\s]+)=?(\w*)", checksums))
    Path(target).mkdir(parents=True, exist_ok=True)
    for split in SPLITS:
        stem, copy = f"{treebank}-ud-{split}", Path(target, f"{split}.conllu")
        if "://" not in source:
            files = _files_of_split(source, split)
            parts = {file.name: b"".join(read_blocks(file)) for file in files}
        elif copy.exists() and _md5(copy.read_bytes()) == pinned.get(f"{stem}.conllu"):
            continue
        else:
            parts = _download_split(source.rstrip("/"), stem, pinned)
        for name, data in parts.items():
            if pinned.get(name) and _md5(data) != pinned[name]:
                raise InputError(
                    f"{source}/{name}",
                    None,
                    f"its MD5 is {_md5(data)}, not {pinned[name]}. If you mean another release of "
                    "the treebank, pass --vars.checksums none.",
                )
        with atomic_binary_output(copy) as output:
            if len(parts) == 1:
                output.writelines(parts.values())
            else:
                print(f"Joining {', '.join(parts)} into {copy}", file=sys.stderr)
                for data in parts.values():
                    output.write(data.removeprefix(BOM_UTF8).rstrip(b"\r\n") + b"\n\n")


def _download_split(address: str, stem: str, pinned: Collection[str]) -> dict[str, bytes]:
    """An address cannot be listed, so the parts are those that are named, or of a usual name."""
    if names := sorted(name for name in pinned if name.startswith(f"{stem}-")):
        return {name: _download(f"{address}/{name}") for name in names}
    parts = _whole_or_numbered(address, stem)
    for letter in "" if parts else ascii_lowercase:
        parts |= _whole_or_numbered(address, f"{stem}-{letter}")
    if not parts:
        raise InputError(
            f"{address}/{stem}.conllu",
            None,
            "cannot download this: there is no such file, and no part such as -a or -a-1. Check "
            "the address and the treebank's name. If the parts have other names, list them: "
            f"--vars.checksums {stem}-ca.conllu,{stem}-ct.conllu",
        )
    return parts


def _whole_or_numbered(address: str, stem: str) -> dict[str, bytes]:
    with suppress(_Missing):
        return {f"{stem}.conllu": _download(f"{address}/{stem}.conllu")}
    parts = {}
    with suppress(_Missing):
        for name in (f"{stem}-{number}.conllu" for number in range(1, 100)):
            parts[name] = _download(f"{address}/{name}")
    return parts


def _files_of_split(folder: str, split: str) -> list[Path]:
    """Return the one file of a split, or its parts in order: x-train-a, x-train-b-1, and so on."""
    pattern = re.compile(rf"(.*)(?<![a-z])({'|'.join(SPLITS)})(?![a-z])([^.]*)")
    found = {
        file: match
        for file in find_files(folder, conllu.EXTENSIONS)
        if "not-to-release" not in file.relative_to(folder).parts
        and (match := pattern.match(file.name.lower()))
        and match[2] == split
    }
    if not found:
        raise InputError(folder, None, f'no CoNLL-U file has "{split}" in its name.')
    treebanks = {(file.parent, match[1]) for file, match in found.items()}
    parts = {match[3] for match in found.values()}
    if len(found) > 1 and (len(treebanks) > 1 or "" in parts or len(parts) < len(found)):
        names = ", ".join(str(file.relative_to(folder)) for file in found)
        cause = f"{names} are not the parts of one {split} file. Keep only those that you mean."
        raise InputError(folder, None, cause)
    return sorted(found)


def _split_of(path: Path, sections: dict[int, str]) -> str | None:
    name = path.as_posix().lower()
    if section := re.search(r"wsj_(\d\d)\d\d|(?:^|/)(\d\d)/[^/]+$", name):
        return sections.get(int(section[1] or section[2]))
    return next((word for word in re.findall("[a-z]+", name) if word in SPLITS), None)


def _local_lines(
    source: str, split: str, extensions: Collection[str], sections: dict[int, str], read: Callable
) -> Iterator[str]:
    files = find_files(source, extensions)
    files = [file for file in files if _split_of(file.relative_to(source), sections) == split]
    if not files:
        raise InputError(
            source,
            None,
            f"there are no {split} trees. The folder must hold the WSJ's numbered sections, or "
            "files or folders with train, dev and test in their names.",
        )
    for file in files:
        for _ in read(file):  # so that a fault is named in the user's file, not in our copy
            pass
        yield from read_lines(file)


def _write(path: Path, lines: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_output(path) as output:
        output.writelines(f"{line}\n" for line in lines)


def fetch_ptb(source: str, target: str) -> None:
    """Write train.ptb, dev.ptb and test.ptb, from a folder or the address of CRAFT's trees."""
    for split in SPLITS:
        lines: Iterable[str]
        if "://" in source:
            articles = CRAFT_ARTICLES[split].split()
            lines = (_download(f"{source.rstrip('/')}/{name}.tree").decode() for name in articles)
        else:
            lines = _local_lines(source, split, ptb.EXTENSIONS, PTB_SECTIONS, ptb.read_trees)
        _write(Path(target, f"{split}.ptb"), lines)


def fetch_ccg(source: str, target: str) -> None:
    """Write train.auto, dev.auto and test.auto, from a folder of AUTO files."""
    for split in SPLITS:
        lines = _local_lines(source, split, auto.EXTENSIONS, CCG_SECTIONS, auto.read_derivations)
        _write(Path(target, f"{split}.auto"), lines)


def copy_sample(file: str, target: str) -> None:
    """Let one tiny file be all three parts."""
    for split in SPLITS:
        _write(Path(target, split + Path(file).suffix), read_lines(file))


if __name__ == "__main__":
    steps: dict[str, Callable] = {
        "ud": fetch_ud,
        "ptb": fetch_ptb,
        "ccg": fetch_ccg,
        "sample": copy_sample,
    }
    try:
        steps[sys.argv[1]](*sys.argv[2:])
    except ParsekitError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
