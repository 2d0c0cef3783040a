"""A tokenizer that follows the treebank it was trained on, multiword tokens included."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import asdict
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import srsly
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry
from spacy.vocab import Vocab

from ..errors import InputError, ParsekitError
from ..formats.replacing import replacing
from .affixes import has_long_chunk
from .clitics import Clitics
from .overrides import MATCHERS, Overrides
from .patterns import TERMINALS, cluster_ends
from .rules import Conventions, find_chunks, is_personal
from .saved import FORMAT, read_saved
from .splitter import Splitter, Words
from .table import ChunkTable
from .templates import Templates
from .views import plain_view, visible

if TYPE_CHECKING:
    from .learning import GoldText
    from .word_segmenter import WordSegmenter

_MAX_PREPARED = 4000
_MIN_EVIDENCE = 1500  # chunks on which the templates must agree with the rules
_RULE_BASED = "spacy.Tokenizer.v1"
_WORD_OR_SPACE = re.compile(r".*\S ?|\s+", re.DOTALL)


def tokenizer() -> Callable[[Language], TreebankTokenizer]:
    """spacy_parsekit.Tokenizer.v1: spaCy's rules for the language, corrected by training.

    Where the treebank's tokens do not follow its spaces, training fits a segmenter instead. No
    language needs another package.
    """
    # A setting here would be filled into configs, and spaCy copies a tokenizer for fine-tuning
    # only from a pipeline whose block is the same.
    return tokenizer_v2()


def tokenizer_v2(split_multiwords: bool = True) -> Callable[[Language], TreebankTokenizer]:
    """spacy_parsekit.Tokenizer.v2: the same tokenizer and the same saved files, with a setting.

    split_multiwords: whether a multiword token becomes its words, or stays whole.
    """

    def create(nlp: Language) -> TreebankTokenizer:
        base = registry.get("tokenizers", _RULE_BASED)()(nlp)
        default = nlp.default_config["nlp"]["tokenizer"]
        has_external = default["@tokenizers"] != _RULE_BASED
        make_external = partial(_language_tokenizer, type(nlp), nlp.vocab) if has_external else None
        return TreebankTokenizer(base, make_external, split_multiwords)

    return create


def _language_tokenizer(language: type[Language], vocab: Vocab) -> Tokenizer:
    return language(vocab).tokenizer


def _refuse_whitespace(special_case: str) -> None:
    if special_case.split() != [special_case]:
        raise ParsekitError(
            f"The special case {special_case!r} holds whitespace, where this tokenizer always "
            "cuts. Merge such tokens afterwards with doc.retokenize()."
        )


class TreebankTokenizer:
    """Wraps a spaCy `Tokenizer`, whose settings can be read and set here as usual."""

    def __init__(
        self,
        base: Tokenizer,
        make_external: Callable[[], Tokenizer] | None = None,
        split_multiwords: bool = True,
    ) -> None:
        """`make_external` gives spaCy's segmenter for a language that has one, such as Sudachi."""
        self.base = base
        self.vocab = base.vocab
        self.conventions = Conventions()
        self.segmenter: WordSegmenter | None = None
        self._stock: Tokenizer | None = None  # `base` before the user set a pattern or the rules
        self._pinned: set[str] = set()  # the user's special cases
        self._use_templates = False  # set once they have proved right for this language
        self._prepared: dict[str, Words] = {}  # the treebank's templates, for a quick start
        # Only `read_saved` gives cause to cut grapheme clusters, or to use spaCy's segmenter.
        self._whole_clusters = True
        self._make_external, self._split_multiwords = make_external, split_multiwords
        self._external: Tokenizer | None = None
        self._reset()

    def _reset(self) -> None:
        """Forget what was split under other settings."""
        overrides = Overrides(self.base, self._stock, self._pinned)
        self._splitter = Splitter(self.base, self.conventions, overrides, self._whole_clusters)
        self._table: ChunkTable | None = None
        self._shown_rules: dict | None = None

    def __call__(self, text: str) -> Doc:
        if self._external is not None:
            return self._external(text)
        if not (self._use_templates or self.conventions or self._is_hard_for_spacy(text)):
            return self.base(text)
        if (table := self._table) is None:
            table = self._table = self._make_table()
        if self.segmenter is None or not text:
            return table.make_doc(find_chunks(text))
        view, offsets = visible(text)
        actions, norms = self._splitter.forced_in(view)
        cuts = [offsets[cut] for cut in self.segmenter.cuts(view, actions, table)]
        chunks = [text[start:end] for start, end in pairwise(cuts)]
        if view != text:  # a line end that lies inside no word is a token after all
            chunks = [part for chunk in chunks for part in _WORD_OR_SPACE.findall(chunk)]
        doc = table.make_doc(chunks)
        norms = {offsets[start]: norm for start, norm in norms.items()}
        for token in doc if norms else ():
            if token.idx in norms:
                token.norm_ = norms[token.idx]
        return doc

    def _make_table(self) -> ChunkTable:
        split = self._splitter.split_token if self.segmenter else self._splitter.split_chunk
        templates = Templates(self._splitter, self._split_chunk) if self._use_templates else None
        return ChunkTable(self.vocab, split, templates, self._split_multiwords)

    def _split_chunk(self, chunk: str) -> Words:
        return self._prepared.get(chunk) or self._splitter.split_chunk(chunk)

    def _is_hard_for_spacy(self, text: str) -> bool:
        if has_long_chunk(text) or (self._whole_clusters and cluster_ends(text)):
            return True
        return not text.isascii() and bool(TERMINALS.search(text) or visible(text)[0] != text)

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        return map(self, texts)

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        treebanks: str | list[str] | None = None,
        pkuseg_model: str | None = None,
        pkuseg_user_dict: str | None = "default",
    ) -> None:
        """Learn from the references, or else from the CoNLL-U files among `treebanks`.

        A tokenizer that has learned already, such as one copied for fine-tuning, stays as it is.
        spaCy adds the two `pkuseg` settings to every Chinese config; only their defaults pass.
        """
        from ..compat.whole_corpus import whole_corpus
        from ..formats import conllu, ptb
        from ..formats.files import extension, find_files, listed_paths
        from ..treebanks.conllu.reading import make_doc
        from ..treebanks.registry import spaced_sentences
        from .learning import read_gold

        if pkuseg_model is not None or pkuseg_user_dict not in (None, "default"):
            raise ParsekitError(
                "spacy_parsekit.Tokenizer.v1 learns its own segmenter. To use pkuseg, set "
                '@tokenizers = "spacy.zh.ChineseTokenizer" and segmenter = "pkuseg" under '
                "[nlp.tokenizer]."
            )
        if self.conventions or self._external is not None:
            return
        paths = dict.fromkeys(listed_paths(treebanks or []))
        known_kinds = (*conllu.EXTENSIONS, *ptb.EXTENSIONS, ".spacy")
        found = (file for path in paths for file in find_files(path, known_kinds))
        files = [file for file in found if extension(file) in conllu.EXTENSIONS]
        gold = read_gold(
            (make_doc([one], self.vocab) for file in files for one in spaced_sentences(file))
            if files
            else (example.reference for example in whole_corpus(get_examples, nlp))
        )
        if gold.counts:
            self._prepared, self._use_templates, self._whole_clusters = {}, False, True
            if gold.needs_segmenter():
                self._learn_segmenter(gold)
            else:
                self._learn_rules(gold)
            self._reset()

    def _learn_segmenter(self, gold: GoldText) -> None:
        from .learning import learn_multiwords, surfaces
        from .word_segmenter import train_word_segmenter

        self.segmenter = train_word_segmenter([surfaces(chunk) for chunk in gold.running])
        self.conventions = learn_multiwords(gold.counts)

    def _learn_rules(self, gold: GoldText) -> None:
        from .learning import learn

        known: dict[str, Sequence[str]] = {}

        def pieces(chunk: str) -> Sequence[str]:
            if chunk not in known:
                known[chunk] = self._splitter.pieces(chunk)
            return known[chunk]

        kept_whole = [case for case, tokens in self.base.rules.items() if len(tokens) == 1]
        self.conventions = learn(gold, pieces, kept_whole)
        self._reset()
        if len(known) >= _MIN_EVIDENCE and self._stock is None:
            self._try_templates(list(known))

    def _try_templates(self, chunks: list[str]) -> None:
        """Use templates if they agree with the rules on `chunks`, whose commonest come first."""
        split = self._splitter.split_chunk

        def prepare(chunk: str) -> Words:
            if len(self._prepared) < _MAX_PREPARED and not is_personal(chunk):
                self._prepared[chunk] = split(chunk)
            return self._split_chunk(chunk)

        fast = ChunkTable(self.vocab, split, Templates(self._splitter, prepare))
        slow = ChunkTable(self.vocab, split, None)
        sample = [*zip(chunks, map(fast.__getitem__, chunks), strict=True)]
        sample = sample[:: len(chunks) // _MIN_EVIDENCE]
        wrong = sum(row != slow[chunk] for chunk, row in sample)
        self._use_templates = wrong <= len(sample) / 1000

    def add_special_case(self, string: str, substrings: Iterable[dict[int | str, str]]) -> None:
        """Add a special case as spaCy does. It overrules what was learned."""
        _refuse_whitespace(string)
        substrings = list(substrings)
        self.base.add_special_case(string, substrings)
        view = plain_view(string)[0]
        if view != string:
            plain = [{key: plain_view(value)[0] for key, value in s.items()} for s in substrings]
            self.base.add_special_case(view, plain)
        self._pinned.add(view)
        self._prepared = {}
        self._reset()

    def explain(self, text: str) -> list[tuple[str, str]]:
        """Return each token after spaCy's name for its rule, "TREEBANK" or "SEGMENTER"."""
        if self.segmenter or self._external is not None:
            return [("SEGMENTER", token.text) for token in self(text) if not token.is_space]
        explained: list[tuple[str, str]] = []
        for chunk in text.split():
            stock, words = self.base.explain(chunk), [token.text for token in self(chunk)]
            is_stock = [word for _, word in stock] == words
            explained += stock if is_stock else [("TREEBANK", word) for word in words]
        return explained

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "base":
            raise AttributeError(name)
        if name == "rules" and self._external is None:
            # A copy, so that the user's changes show when it is assigned back.
            if self._shown_rules is None:
                self._shown_rules = deepcopy(self.base.rules)
            return self._shown_rules
        return getattr(self.base if self._external is None else self._external, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in (*MATCHERS, "rules", "faster_heuristics"):
            super().__setattr__(name, value)
            return
        if name == "rules":
            value, old = deepcopy(value or {}), self.base.rules
            changed = {case for case in value if old.get(case) != value[case]}
            for case in changed:
                _refuse_whitespace(case)
            self._pinned = changed | (self._pinned & value.keys())
        if self._stock is None:
            settings = {key: getattr(self.base, key) for key in (*MATCHERS, "rules")}
            self._stock = Tokenizer(self.vocab, **settings)
        setattr(self.base, name, value)
        self._use_templates, self._prepared = False, {}
        self._reset()

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_table": None}

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        if self._external is not None:
            return self._external.to_bytes()
        return srsly.msgpack_dumps(
            {
                "format": FORMAT,
                "base": self.base.to_bytes(exclude=["vocab"]),
                "stock": self._stock and self._stock.to_bytes(exclude=["vocab"]),
                "conventions": asdict(self.conventions),
                "segmenter": self.segmenter and self.segmenter.save(),
                "whole_clusters": self._whole_clusters,
                "use_templates": self._use_templates,
                "prepared": self._prepared,
                "pinned": sorted(self._pinned),
            }
        )

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        """Replace the file at `path` in one step, so that a failed write leaves the old one."""
        if self._external is not None:
            self._external.to_disk(Path(path))
            return
        with replacing(str(path)) as file:
            file.write(self.to_bytes())

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> TreebankTokenizer:
        return self._load(data, "the tokenizer's bytes")

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> TreebankTokenizer:
        return self._load(Path(path), path)

    def _load(self, source: bytes | Path, name: object) -> TreebankTokenizer:
        try:
            saved = read_saved(source, has_external=self._make_external is not None)
            if saved and saved["format"] <= FORMAT:
                self._restore(saved)
                return self
        except OSError as error:
            raise InputError(name, None, f"the file cannot be read ({error.strerror}).") from None
        except (ValueError, KeyError, TypeError) as error:
            cause = "this is no saved spacy_parsekit.Tokenizer.v1, or it is damaged or cut short."
            raise InputError(name, None, cause) from error
        if saved or self._make_external is None:
            raise InputError(name, None, "a newer spacy-parsekit saved this. Upgrade the package.")
        external = self._make_external()
        external.from_disk(source) if isinstance(source, Path) else external.from_bytes(source)
        self._external = external
        return self

    def _restore(self, saved: dict[str, Any]) -> None:
        # Loading special cases is slow, and they are usually the language's own.
        if saved["base"] != self.base.to_bytes(exclude=["vocab"]):
            self.base.from_bytes(saved["base"], exclude=["vocab"])
        self._stock = self._external = self.segmenter = None
        if saved["stock"]:
            self._stock = Tokenizer(self.vocab).from_bytes(saved["stock"], exclude=["vocab"])
        if saved["segmenter"]:
            from .word_segmenter import WordSegmenter

            self.segmenter = WordSegmenter.load(saved["segmenter"])
        clitics = saved["conventions"].pop("clitics")
        self.conventions = Conventions(
            **saved["conventions"], clitics=clitics and Clitics(**clitics)
        )
        self._whole_clusters, self._prepared = saved["whole_clusters"], saved["prepared"]
        self._use_templates, self._pinned = saved["use_templates"], set(saved["pinned"])
        self._reset()
