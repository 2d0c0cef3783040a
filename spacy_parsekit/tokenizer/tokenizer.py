"""A tokenizer that follows the treebank it was trained on, multiword tokens included."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import accumulate, chain, combinations, compress, pairwise
from pathlib import Path
from typing import Any

import srsly
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry

from ..annotations.multiword import MULTIWORD, MultiwordToken
from ..compat.user_data import extension_key, user_data
from ..errors import InputError, ParsekitError
from .rules import CUT, JOIN, WORD, Conventions, plain_view
from .templates import Note, Split, Templates

_FORMAT = 1
_CACHE_SIZE = 100_000
_MAX_CACHED_LENGTH = 100
_MAX_PREPARED = 4000
_MIN_EVIDENCE = 1500  # chunks on which the templates must agree with the rules
# As in spaCy, one space belongs to the token before it, and other whitespace is a token.
_CHUNK = re.compile(r"\S+ ?|\s+")
_MATCHERS = ("prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match")


def tokenizer() -> Callable[[Language], Any]:
    """spacy_parsekit.Tokenizer.v1: the language's own tokenizer, corrected by training."""

    def create(nlp: Language) -> Any:
        default = {"tokenizer": nlp.default_config["nlp"]["tokenizer"]}
        base = registry.resolve(default)["tokenizer"](nlp)
        # Chinese, Japanese and a few others have segmenters, and no multiword tokens.
        return TreebankTokenizer(base) if type(base) is Tokenizer else base

    return create


class _Cache(dict[str, Split]):
    def __init__(self, split: Callable[[str], Split]) -> None:
        self.split = split

    def __missing__(self, chunk: str) -> Split:
        result = self.split(chunk)
        if len(self) >= _CACHE_SIZE:
            self.clear()
        if len(chunk) <= _MAX_CACHED_LENGTH:
            self[chunk] = result
        return result


class TreebankTokenizer:
    """Wraps a spaCy `Tokenizer`, whose settings can be read and set here as usual.

    Each distinct chunk is split once. spaCy's own cache is small, and stops filling for the rest
    of a text at its first special case.
    """

    def __init__(self, base: Tokenizer) -> None:
        self.base = base
        self.vocab = base.vocab
        self.conventions = Conventions()
        self._use_templates = False  # set once they have proved right for this language
        self._pinned: set[str] = set()  # the user's special cases
        # The commonest chunks and templates of the treebank, split ahead for a quick start.
        self._prepared: dict[str, tuple[tuple[str, ...], tuple[Note, ...]]] = {}
        self._cache: _Cache | None = None

    def __call__(self, text: str) -> Doc:
        if not text or not (self._use_templates or self.conventions):
            return self.base(text)
        cache = self._cache
        if cache is None:
            split = self._templates(self._split).split if self._use_templates else self._split
            cache = self._cache = _Cache(split)
        chunks = _CHUNK.findall(text)
        words, spaces, notes = zip(*map(cache.__getitem__, chunks), strict=True)
        doc = Doc(self.vocab, [*chain.from_iterable(words)], [*chain.from_iterable(spaces)])
        if any(notes):
            firsts = accumulate(map(len, words), initial=0)
            starts = accumulate(map(len, chunks), initial=0)
            for first, start, own in compress(zip(firsts, starts, notes, strict=False), notes):
                for token, offset, norm, mark in own:
                    if norm:
                        doc[first + token].norm_ = norm
                    if mark:
                        user_data(doc)[extension_key(MULTIWORD, start + offset)] = mark
        return doc

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        return map(self, texts)

    def _split(self, item: str) -> Split:
        if item[0].isspace():
            return (item,), (False,), ()
        chunk = item.removesuffix(" ")
        words, notes = self._prepared.get(chunk) or self._apply_rules(chunk)
        return words, (False,) * (len(words) - 1) + (chunk != item,), notes

    def _apply_rules(self, chunk: str) -> tuple[tuple[str, ...], tuple[Note, ...]]:
        view, offsets = plain_view(chunk)
        tokens = list(self.base(view))
        pieces = [token.text for token in tokens]
        norms = {(t.idx, t.idx + len(t)): t.norm_ for t in tokens if t.norm != t.lex.norm}
        conventions = self.conventions
        actions = conventions.actions(view, pieces)
        if WORD in actions.values() and self.base.infix_finditer:
            # Training sees cuts between letters only in contractions. A user's infix is none.
            for cut in (match.start() for match in self.base.infix_finditer(view)):
                if actions.get(cut) == WORD and view[cut - 1 : cut + 1].isalpha():
                    actions[cut] = CUT
        pinned = self._pin(view, pieces, actions) if self._pinned else ()
        words: list[str] = []
        notes = []
        cuts = sorted(actions)
        for start, end in pairwise([0, *(c for c in cuts if actions[c] == CUT), len(view)]):
            surface = chunk[offsets[start] : offsets[end]]
            forms = None if start in pinned else conventions.words(view[start:end])
            if forms is None or "".join(forms) == view[start:end]:
                inner = (
                    [cut for cut in range(start + 1, end) if cut in actions]
                    if forms is None
                    else [start + length for length in accumulate(map(len, forms[:-1]))]
                )
                forms = [chunk[offsets[a] : offsets[b]] for a, b in pairwise([start, *inner, end])]
            token = MultiwordToken(surface, tuple(forms))
            mark, offset = token.to_mark() if len(forms) > 1 else None, offsets[start]
            for piece, form in zip(token.pieces if mark else [surface], forms, strict=False):
                norm = form if form != piece else norms.get((offset, offset + len(piece)))
                if norm or mark:
                    notes.append((len(words), offset, norm, mark))
                words.append(piece)
                mark, offset = None, offset + len(piece)
        return tuple(words), tuple(notes)

    def _pin(self, chunk: str, pieces: Sequence[str], actions: dict[int, str]) -> set[int]:
        """Give the user's special cases the last word, and return where their tokens start."""
        edges = list(accumulate(map(len, pieces[:_MAX_CACHED_LENGTH]), initial=0))
        starts = set()
        for start, end in combinations(edges, 2):
            if chunk[start:end] in self._pinned:
                for position in range(start, end + 1):
                    actions.pop(position, JOIN)
                own = [edge for edge in edges if start <= edge <= end]
                actions.update({edge: CUT for edge in own if 0 < edge < len(chunk)})
                starts.update(own[:-1])
        return starts

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        treebanks: str | list[str] | None = None,
    ) -> None:
        """Learn from the references, or else from the CoNLL-U files among `treebanks`.

        A tokenizer that has learned already, such as one copied for fine-tuning, stays as it is.
        """
        from ..compat.whole_corpus import whole_corpus
        from ..formats import conllu, ptb
        from ..formats.files import extension, find_files, listed_paths
        from ..treebanks.conllu.docs import read_conllu
        from .learning import count_chunks, learn

        if self.conventions:
            return
        paths = dict.fromkeys(listed_paths(treebanks or []))
        known_kinds = (*conllu.EXTENSIONS, *ptb.EXTENSIONS, ".spacy")
        found = (file for path in paths for file in find_files(path, known_kinds))
        files = [file for file in found if extension(file) in conllu.EXTENSIONS]
        chunks = count_chunks(
            (doc for file in files for doc in read_conllu(file, self.vocab))
            if files
            else (example.reference for example in whole_corpus(get_examples, nlp))
        )
        known: dict[str, Sequence[str]] = {}

        def pieces(chunk: str) -> Sequence[str]:
            if chunk not in known:
                known[chunk] = [token.text for token in self.base(chunk)]
            return known[chunk]

        self._prepared = {}
        self.conventions = learn(chunks, pieces)
        if len(known) >= _MIN_EVIDENCE:
            templates, sample = (
                self._templates(self._split),
                list(known)[:: len(known) // _MIN_EVIDENCE],
            )
            wrong = sum(templates.split(chunk) != self._split(chunk) for chunk in sample)
            self._use_templates = wrong <= len(sample) / 1000
        if self._use_templates:
            self._prepare(known)
        self._cache = None

    def _prepare(self, chunks: Iterable[str]) -> None:
        def record(chunk: str) -> Split:
            if len(self._prepared) < _MAX_PREPARED and len(chunk) <= _MAX_CACHED_LENGTH:
                self._prepared[chunk] = self._apply_rules(chunk)
            return self._split(chunk)

        templates = self._templates(record)
        for chunk in chunks:
            templates.split(chunk)

    def _templates(self, split: Callable[[str], Split]) -> Templates:
        matchers = [getattr(self.base, name) for name in _MATCHERS]
        patterns = [matcher.__self__.pattern for matcher in matchers if matcher]
        # An escape such as \b is no part of the word after it.
        literals = [re.sub(r"\\[A-Za-z]", " ", pattern) for pattern in patterns]
        return Templates(split, [*self.base.rules, *literals], self.conventions)

    def add_special_case(self, string: str, substrings: Iterable[dict[Any, str]]) -> None:
        """Add a special case as spaCy does. It overrules what was learned."""
        if string.split() != [string]:
            raise ParsekitError(
                f"The special case {string!r} holds whitespace, where this tokenizer always cuts. "
                "Merge such tokens afterwards with doc.retokenize()."
            )
        substrings = list(substrings)
        self.base.add_special_case(string, substrings)
        view = plain_view(string)[0]
        if view != string:
            plain = [{key: plain_view(value)[0] for key, value in s.items()} for s in substrings]
            self.base.add_special_case(view, plain)
        self._pinned.add(view)
        self._cache, self._prepared = None, {}

    def explain(self, text: str) -> list[tuple[str, str]]:
        """Return each token after spaCy's name for its rule, or "TREEBANK" for a learned one."""
        explained: list[tuple[str, str]] = []
        for chunk in text.split():
            stock, words = self.base.explain(chunk), [token.text for token in self(chunk)]
            is_stock = [word for _, word in stock] == words
            explained += stock if is_stock else [("TREEBANK", word) for word in words]
        return explained

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "base":
            raise AttributeError(name)
        return getattr(self.base, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "rules" and name not in _MATCHERS:
            super().__setattr__(name, value)
            return
        if name == "rules":
            old = self.base.rules
            rules = (value or {}).items()
            self._pinned = {k for k, v in rules if k in self._pinned or old.get(k) != v}
        else:
            self._use_templates = False
        setattr(self.base, name, value)
        self._cache, self._prepared = None, {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": None}

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return srsly.msgpack_dumps(
            {
                "format": _FORMAT,
                "base": self.base.to_bytes(exclude=["vocab"]),
                "conventions": asdict(self.conventions),
                "use_templates": self._use_templates,
                "prepared": self._prepared,
                "pinned": sorted(self._pinned),
            }
        )

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> TreebankTokenizer:
        return self._load(data, "the tokenizer's bytes")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        Path(path).write_bytes(self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> TreebankTokenizer:
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise InputError(path, None, f"the file cannot be read ({error.strerror}).") from None
        return self._load(data, path)

    def _load(self, data: bytes, source: object) -> TreebankTokenizer:
        try:
            saved = srsly.msgpack_loads(data, use_list=False)
            is_newer = saved["format"] > _FORMAT
            if not is_newer:
                # Loading special cases is slow, and they are usually the language's own.
                if saved["base"] != self.base.to_bytes(exclude=["vocab"]):
                    self.base.from_bytes(saved["base"], exclude=["vocab"])
                self.conventions = Conventions(**saved["conventions"])
                self._prepared = saved["prepared"]
                self._use_templates, self._pinned = saved["use_templates"], set(saved["pinned"])
        except (ValueError, KeyError, TypeError) as error:
            cause = "this is no saved spacy_parsekit.Tokenizer.v1, or it is damaged or cut short."
            raise InputError(source, None, cause) from error
        if is_newer:
            raise InputError(
                source, None, "a newer spacy-parsekit saved this. Upgrade the package."
            )
        self._cache = None
        return self
