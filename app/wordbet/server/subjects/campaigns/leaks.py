"""What teams get of a campaign, or of any round of its series, must not give away answers that are still secret."""

import gzip
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from wordbet.base.arrays import Bools
from wordbet.base.errors import WordbetError
from wordbet.formats.records import read_answers, read_items
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.site import Site
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.overlap import Probes, letters_of, letters_of_corpus, probes_of
from wordbet.server.subjects.campaigns.series import other_rounds_of
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.campaigns.training import HANDED_OUT, SHARED_TRAINING
from wordbet.text.context import all_words
from wordbet.text.corpus import Corpus

# Real texts repeat some formulas. More than that draws a warning, and most of a test is never given away.
_USUAL_OVERLAP = 0.01
_MOST_OVERLAP = 0.5
_BLOCK_CHARACTERS = 2**22


@dataclass
class Findings:
    """What a check found, short of a reason to refuse."""

    warnings: list[str] = field(default_factory=list)
    # Pairs of rounds, of which the first one's test holds most of the second one's. Each is named by the key of its
    # items, so a pair lapses when either is drawn again.
    held_tests: list[list[str]] = field(default_factory=list)

    def add_to(self, campaign: Campaign) -> None:
        preview = campaign.preview
        warnings = dict.fromkeys([*preview["warnings"], *self.warnings])
        held_tests = [*preview.get("held_tests", []), *self.held_tests]
        campaign.preview = preview | {"warnings": list(warnings), "held_tests": held_tests}


@contextmanager
def transaction_without_leaks(
    site: Site, campaign: Campaign, files: Mapping[str, str]
) -> Iterator[tuple[Transaction, Findings]]:
    """Check the stored `files` that a campaign is to have, and lend the transaction that gives them to it.

    Its series is locked, and no round has changed since the check. After a refusal, here or in the block, the files
    that it did not have before are deleted.
    """
    new_keys = set(files.values()) - set(campaign.files.values())
    own = _Round(campaign.slug, files, is_released=False)
    try:
        while True:
            with site.transaction() as db:
                others = _other_rounds(db, campaign)
            # This takes long, so it comes before the lock.
            findings = _Check(site.files, own, others, new_keys).run()
            with site.transaction() as db:
                if campaign.series_id:
                    locked(db, Series, campaign.series_id)
                if _other_rounds(db, campaign) == others:
                    yield db, findings
                    return
    except WordbetError:
        for key in new_keys:
            site.files.delete(key)
        raise


def why_release_leaks(db: Transaction, campaign: Campaign) -> str | None:
    """Return why a round's test text must stay secret for the sake of another round, or None."""
    for other in other_rounds_of(db, campaign):
        if not other.is_final and _holds_test(campaign, other):
            way_out = "Replace that draft's test" if other.state == "draft" else "Wait until its results are final"
            return f"A release would give away most of the test of {other.slug}. {way_out}."
    return None


def why_opening_leaks(db: Transaction, campaign: Campaign) -> str | None:
    """Return why a round must stay closed since the release of another, or None."""
    for other in other_rounds_of(db, campaign):
        if other.state == "released" and _holds_test(other, campaign):
            return f"It cannot open again: the release of {other.slug} has given away most of its test."
    return None


def _holds_test(holder: Campaign, held: Campaign) -> bool:
    pairs = [*holder.preview.get("held_tests", []), *held.preview.get("held_tests", [])]
    return [holder.files["items.jsonl"], held.files["items.jsonl"]] in pairs


def unshared_training_warnings(files: Files, keys: Mapping[str, str], training: Corpus) -> list[str]:
    """Warn if a training text that stays with the organizers holds some of the test among these stored files."""
    probes = _probes(files, keys)
    overlap = probes.share(probes.found_in(letters_of_corpus(training)))
    return [_training_warning(overlap)] if overlap > _USUAL_OVERLAP else []


@dataclass(frozen=True)
class _Round:
    """A campaign, as far as a check depends on it."""

    slug: str
    files: Mapping[str, str]
    is_released: bool

    @property
    def test(self) -> "_Text":
        return _Text("test", self.files["answers.jsonl"], self)

    @property
    def public_texts(self) -> list["_Text"]:
        """What teams have, or will have once it opens."""
        copies = [key for role, key in self.files.items() if role == SHARED_TRAINING or role.startswith(HANDED_OUT)]
        texts = [_Text("training", key, self) for key in dict.fromkeys(copies)]
        return [*texts, self.test if self.is_released else _Text("items", self.files["items.jsonl"], self)]


@dataclass(frozen=True)
class _Text:
    kind: Literal["training", "items", "test"]
    key: str
    owner: _Round = field(compare=False)

    @property
    def name(self) -> str:
        names = {
            "training": f"the training text that {self.owner.slug} shares, or once shared",
            "items": f"the items and practice answers of {self.owner.slug}",
            "test": f"the test of {self.owner.slug}, which is released",
        }
        return names[self.kind]


def _other_rounds(db: Transaction, campaign: Campaign) -> list[_Round]:
    return [_Round(each.slug, each.files, each.state == "released") for each in other_rounds_of(db, campaign)]


@dataclass(frozen=True)
class _Exposure:
    """The share of a test that some texts hold, and the one among those in question that holds the most."""

    share: float
    is_too_much: bool
    text: _Text


class _Check:
    """It asks only what the new files change, so an older leak does not stand in the way of anything else."""

    def __init__(self, files: Files, own: _Round, others: Sequence[_Round], new_keys: set[str]) -> None:
        self._files = files
        self._own = own
        self._others = others
        self._new_keys = new_keys
        self._findings = Findings()
        self._probes: dict[str, Probes] = {}
        self._letters: dict[_Text, bytes] = {}
        # Rounds often share the same text, which is then kept and searched only once.
        self._distinct_letters: dict[bytes, bytes] = {}
        self._found: dict[tuple[str, bytes], Bools] = {}

    def run(self) -> Findings:
        unreleased = [each for each in self._others if not each.is_released]
        self._check_own_test()
        for other in unreleased:
            self._check_other_test(other)
            if self._is_new(self._own.test):
                self._compare_tests(other)
        return self._findings

    def _check_own_test(self) -> None:
        exposure = self._exposure(self._own)
        if exposure is None:
            return
        share = exposure.share
        is_own_training = exposure.text.key == self._own.files.get(SHARED_TRAINING)
        if exposure.is_too_much and is_own_training:
            raise WordbetError(
                f"With the training text, teams would have {share:.0%} of the test's longer sentences, so "
                "`share_training` would give the answers away. Take them out of it."
            )
        found = f"Teams can look up {share:.0%} of the test's longer sentences, above all in {exposure.text.name}."
        if exposure.is_too_much:
            raise WordbetError(f"{found} A test needs fresh text.")
        self._findings.warnings.append(_training_warning(share) if is_own_training else found)

    def _check_other_test(self, other: _Round) -> None:
        """No figure is given: an organizer of one round must learn little of another's test."""
        exposure = self._exposure(other)
        if exposure is None:
            return
        what = "the shared training text" if exposure.text.kind == "training" else "these items and practice answers"
        if exposure.is_too_much:
            raise WordbetError(
                f"With {what}, teams would have most of the test of {other.slug}, which would give the answers away. "
                "Release that round first."
            )
        self._findings.warnings.append(f"With {what}, teams have some of the test of {other.slug} before its release.")

    def _compare_tests(self, other: _Round) -> None:
        """Two secret tests may be one text, as long as neither is released while the other round goes on."""
        reused = self._share(self._own, [other.test])
        if reused > _USUAL_OVERLAP:
            self._findings.warnings.append(
                f"{reused:.0%} of the longer sentences were also tested in {other.slug}. A round needs fresh text."
            )
        for holder, held in ((other, self._own), (self._own, other)):
            if self._share(held, [holder.test]) > _MOST_OVERLAP:
                self._findings.held_tests.append([holder.files["items.jsonl"], held.files["items.jsonl"]])
                self._findings.warnings.append(
                    f"The test of {holder.slug} holds most of that of {held.slug}, "
                    f"so it cannot be released until the results of {held.slug} are final."
                )

    def _exposure(self, secret: _Round) -> _Exposure | None:
        """Return how much of a round's test teams can look up, or None if the new files play no real part in that."""
        public = [text for each in (self._own, *self._others) for text in each.public_texts]
        public = [text for text in public if text.owner is not secret or text.kind == "training"]
        in_question = [text for text in public if self._is_new(text) or self._is_new(secret.test)]
        alone = self._share(secret, in_question)
        if alone <= _USUAL_OVERLAP:
            return None
        before = self._share(secret, [text for text in public if text not in in_question])
        together = self._share(secret, public)
        is_too_much = alone > _MOST_OVERLAP or before <= _MOST_OVERLAP < together
        worst = max(in_question, key=lambda text: self._share(secret, [text]))
        return _Exposure(together, is_too_much, worst)

    def _is_new(self, text: _Text) -> bool:
        return text.key in self._new_keys

    def _share(self, secret: _Round, texts: Sequence[_Text]) -> float:
        if not texts:
            return 0
        if secret.slug not in self._probes:
            self._probes[secret.slug] = _probes(self._files, secret.files)
        probes = self._probes[secret.slug]
        found = []
        for letters in map(self._letters_of, texts):
            if (secret.slug, letters) not in self._found:
                self._found[secret.slug, letters] = probes.found_in(letters)
            found.append(self._found[secret.slug, letters])
        return probes.share(np.any(found, axis=0))

    def _letters_of(self, text: _Text) -> bytes:
        if text not in self._letters:
            letters = _read_letters(self._files, text)
            self._letters[text] = self._distinct_letters.setdefault(letters, letters)
        return self._letters[text]


def _training_warning(overlap: float) -> str:
    return (
        f"{overlap:.0%} of the test text's longer sentences are also in the training text. "
        "Whoever has that text can look up their answers."
    )


def _probes(files: Files, keys: Mapping[str, str]) -> Probes:
    return probes_of(_test_sentences(files, keys), only_ends="sentences.txt" not in keys)


def _read_letters(files: Files, text: _Text) -> bytes:
    if text.kind == "training":
        with files.local(text.key) as path, gzip.open(path, "rt", encoding="utf-8") as file:
            blocks = iter(partial(file.read, _BLOCK_CHARACTERS), "")
            return b"".join(map(letters_of, blocks))
    keys = text.owner.files
    if text.kind == "test":
        return b"".join(letters_of("".join(words)) for words in _test_sentences(files, keys))
    shown = _read_items(files, keys["items.jsonl"])
    if "practice-items.jsonl" in keys:
        shown += _read_items(files, keys["practice-items.jsonl"], keys["practice-answers.jsonl"])
    # Kept apart, or the start of one item could pass for the answer of the one before.
    return b"\0".join(letters_of("".join(words)) for words in shown)


def _test_sentences(files: Files, keys: Mapping[str, str]) -> list[list[str]]:
    if "sentences.txt" in keys:
        lines = files.read(keys["sentences.txt"]).decode().split("\n")
        return [line.split(" ") for line in lines if line]
    return _read_items(files, keys["items.jsonl"], keys["answers.jsonl"])


def _read_items(files: Files, items_key: str, answers_key: str | None = None) -> list[list[str]]:
    """Return the words of each item, with its history, and perhaps with its answer."""
    with files.local(items_key) as path:
        items = [all_words(context) for context in read_items(path).contexts]
    if answers_key:
        with files.local(answers_key) as path:
            for words, answer in zip(items, read_answers(path).words, strict=True):
                words.append(answer)
    return items
