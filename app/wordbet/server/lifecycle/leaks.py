"""What teams get of a campaign, or of any round of its series, must not give away answers that are still secret."""

import gzip
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from cachetools import LRUCache, cached

from wordbet.base.arrays import Bools
from wordbet.base.errors import WordbetError
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.site import Site
from wordbet.server.foundation.storage import Files
from wordbet.server.lifecycle.overlap import Probes, letters_of, probes_of
from wordbet.server.subjects.campaigns.series import other_rounds_of, rounds_of
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.campaigns.training import HANDED_OUT, SHARED_TRAINING, handed_out
from wordbet.server.subjects.game import Game, game_of

# Real texts repeat some formulas. More than that draws a warning, and most of a test is never given away.
_USUAL_OVERLAP = 0.01
_MOST_OVERLAP = 0.5
_KEPT_VERDICTS = 256


@dataclass(frozen=True)
class Leaks:
    """What a round's opening or release would give away, while its series is as in `rounds`. By default, nothing."""

    rounds: tuple["_Round", ...] = ()
    # If teams can look up most of its own test: where, above all.
    test_is_in: str | None = None
    # The slugs of the unreleased rounds whose tests each move would give away.
    by_opening: tuple[str, ...] = ()
    by_release: tuple[str, ...] = ()

    def lock_series(self, db: Transaction, campaign: Campaign) -> bool:
        """Lock the series that was checked, and return whether the verdict still holds."""
        if not (self.rounds and campaign.series_id):
            return True
        locked(db, Series, campaign.series_id)
        return _rounds(db, campaign.series_id, {}) == self.rounds


def leaks_of(site: Site, campaign: Campaign, assuming: Mapping[str, Mapping[str, str]] | None = None) -> Leaks:
    """Check a round against its series. The first time takes long, so call it outside any transaction.

    `assuming` gives, by slug, the files that a round is about to have.
    """
    if not campaign.series_id:
        return Leaks()
    with site.transaction() as db:
        rounds = _rounds(db, campaign.series_id, assuming or {})
    return _leaks_among(site.files, campaign.slug, rounds)


@cached(LRUCache(_KEPT_VERDICTS), lock=threading.Lock())
def _leaks_among(files: Files, slug: str, rounds: tuple["_Round", ...]) -> Leaks:
    own = next((each for each in rounds if each.slug == slug), None)
    if own is None:  # It has just been deleted.
        return Leaks(rounds)
    check = _Check(files, own, [each for each in rounds if each is not own], new_keys=set())
    return Leaks(
        rounds, check.where_own_test_is(), check.given_away_by(own.public_texts), check.given_away_by([own.test])
    )


def add_warnings(campaign: Campaign, warnings: Sequence[str]) -> None:
    distinct = dict.fromkeys([*campaign.preview["warnings"], *warnings])
    campaign.preview = campaign.preview | {"warnings": list(distinct)}


@contextmanager
def transaction_without_leaks(
    site: Site, campaign: Campaign, game: Game, files: Mapping[str, str]
) -> Iterator[tuple[Transaction, list[str]]]:
    """Check the stored `files` that a campaign is to have, and lend the transaction that gives them to it.

    The check's warnings come with it. Its series is locked, and no round has changed since the check. After a refusal,
    here or in the block, the files that it did not have before are deleted.
    """
    new_keys = set(files.values()) - set(campaign.files.values())
    own = _Round(campaign.slug, game, files)
    try:
        while True:
            with site.transaction() as db:
                others = _other_rounds(db, campaign)
            # This takes long, so it comes before the lock.
            warnings = _Check(site.files, own, others, new_keys).run()
            with site.transaction() as db:
                if campaign.series_id:
                    locked(db, Series, campaign.series_id)
                if _other_rounds(db, campaign) == others:
                    yield db, warnings
                    return
    except WordbetError:
        for key in new_keys:
            site.files.delete(key)
        raise


def unshared_training_warnings(files: Files, game: Game, keys: Mapping[str, str], letters: bytes) -> list[str]:
    """Warn if the `letters` of a training text that stays with the organizers hold some of the test in these files."""
    overlap = _overlap(files, game, keys, letters)
    return [_training_warning(game, overlap)] if overlap > _USUAL_OVERLAP else []


def check_baseline_training(files: Files, campaign: Campaign, letters: bytes) -> list[str]:
    """Refuse a baseline whose training text has most of the test among its `letters`. Return a warning for less."""
    game = game_of(campaign)
    overlap = _overlap(files, game, campaign.files, letters)
    found = f"This baseline's training text holds {overlap:.0%} of the test's {game.wording.test_parts}"
    if overlap > _MOST_OVERLAP:
        raise WordbetError(
            f"{found}, so it would learn the answers. Check that it is not the test text, or take them out of it."
        )
    return [f"{found}, so its scores are better than on a new text."] if overlap > _USUAL_OVERLAP else []


@dataclass(frozen=True)
class _Round:
    """A campaign, as far as a check depends on it."""

    slug: str
    game: Game
    files: Mapping[str, str] = field(hash=False)
    is_draft: bool = True
    is_released: bool = False

    @property
    def test(self) -> "_Text":
        return _Text("test", self.files[self.game.answers_role], self)

    @property
    def public_texts(self) -> list["_Text"]:
        """What teams have, or will have once it opens."""
        copies = [key for role, key in self.files.items() if role == SHARED_TRAINING or role.startswith(HANDED_OUT)]
        texts = [_Text("training", key, self) for key in dict.fromkeys(copies)]
        items = _Text("items", self.files[self.game.items_role], self)
        return [*texts, self.test if self.is_released else items]

    @property
    def known_texts(self) -> list["_Text"]:
        """What teams may have by now."""
        if not self.is_draft:
            return self.public_texts
        return [_Text("training", key, self) for role, key in self.files.items() if role.startswith(HANDED_OUT)]


@dataclass(frozen=True)
class _Text:
    kind: Literal["training", "items", "test"]
    key: str
    owner: _Round = field(compare=False)

    @property
    def name(self) -> str:
        names = {
            "training": f"the training text that {self.owner.slug} shares, or once shared",
            "items": f"the {self.owner.game.wording.items} and practice answers of {self.owner.slug}",
            "test": f"the test of {self.owner.slug}, which is released",
        }
        return names[self.kind]


def _round_of(campaign: Campaign, files: Mapping[str, str]) -> _Round:
    game = game_of(campaign)
    state = campaign.state
    # Other files, such as the corpus report, come later, and must not outdate a verdict.
    checked = {role: key for role, key in files.items() if role in game.test_roles or role == SHARED_TRAINING}
    return _Round(campaign.slug, game, checked | handed_out(campaign), state == "draft", state == "released")


def _rounds(db: Transaction, series_id: str, assuming: Mapping[str, Mapping[str, str]]) -> tuple[_Round, ...]:
    return tuple(_round_of(each, assuming.get(each.slug, each.files)) for each in rounds_of(db, series_id=series_id))


def _other_rounds(db: Transaction, campaign: Campaign) -> list[_Round]:
    return [_round_of(each, each.files) for each in other_rounds_of(db, campaign)]


@dataclass(frozen=True)
class _Exposure:
    """The share of a test that some texts hold, and the one among those in question that holds the most."""

    share: float
    is_too_much: bool
    text: _Text


class _Check:
    """It asks only what a step changes, so an older leak does not stand in the way of anything else."""

    def __init__(self, files: Files, own: _Round, others: Sequence[_Round], new_keys: set[str]) -> None:
        self._files = files
        self._own = own
        self._parts = own.game.wording.test_parts
        self._others = others
        self._new_keys = new_keys
        self._warnings: list[str] = []
        self._probes: dict[str, Probes] = {}
        self._letters: dict[_Text, bytes] = {}
        # Rounds often share the same text, which is then kept and searched only once.
        self._distinct_letters: dict[bytes, bytes] = {}
        self._found: dict[tuple[str, bytes], Bools] = {}

    def run(self) -> list[str]:
        """Refuse the new files, or return warnings about them."""
        unreleased = [each for each in self._others if not each.is_released]
        self._check_own_test()
        for other in unreleased:
            self._check_other_test(other)
            if self._is_new(self._own.test):
                self._compare_tests(other)
        return self._warnings

    def where_own_test_is(self) -> str | None:
        """If teams can look up most of the round's test, name the text that holds the most."""
        public = self._public_texts(self._own)
        if self._share(self._own, public) <= _MOST_OVERLAP:
            return None
        return max(public, key=lambda text: self._share(self._own, [text])).name

    def given_away_by(self, texts: Sequence[_Text]) -> tuple[str, ...]:
        """Return the other secret rounds of whose tests teams would have most with these texts, and more than now."""
        return tuple(each.slug for each in self._others if not each.is_released and self._gives_away(texts, each))

    def _gives_away(self, texts: Sequence[_Text], secret: _Round) -> bool:
        public = self._public_texts(secret)
        known = [text for text in public if text in text.owner.known_texts]
        gain = self._share(secret, [*known, *texts]) - self._share(secret, known)
        return gain > _USUAL_OVERLAP and self._share(secret, [*public, *texts]) > _MOST_OVERLAP

    def _public_texts(self, secret: _Round) -> list[_Text]:
        """A round's own items are no leak of its test."""
        public = [text for each in (self._own, *self._others) for text in each.public_texts]
        return [text for text in public if text.owner is not secret or text.kind == "training"]

    def _check_own_test(self) -> None:
        exposure = self._exposure(self._own)
        if exposure is None:
            return
        share = exposure.share
        is_own_training = exposure.text.key == self._own.files.get(SHARED_TRAINING)
        if exposure.is_too_much and is_own_training:
            raise WordbetError(
                f"With the training text, teams would have {share:.0%} of the test's {self._parts}, so "
                "`share_training` would give the answers away. Take them out of it."
            )
        found = f"Teams can look up {share:.0%} of the test's {self._parts}, above all in {exposure.text.name}."
        if exposure.is_too_much:
            raise WordbetError(f"{found} A test needs fresh text.")
        self._warnings.append(_training_warning(self._own.game, share) if is_own_training else found)

    def _check_other_test(self, other: _Round) -> None:
        """No figure is given: an organizer of one round must learn little of another's test."""
        exposure = self._exposure(other)
        if exposure is None:
            return
        published = f"these {self._own.game.wording.items} and practice answers"
        what = "the shared training text" if exposure.text.kind == "training" else published
        if exposure.is_too_much:
            raise WordbetError(
                f"With {what}, teams would have most of the test of {other.slug}, which would give the answers away. "
                "Release that round first."
            )
        self._warnings.append(f"With {what}, teams have some of the test of {other.slug} before its release.")

    def _compare_tests(self, other: _Round) -> None:
        """Two secret tests may be one text, as long as neither is released while the other round goes on."""
        reused = self._share(self._own, [other.test])
        if reused > _USUAL_OVERLAP:
            self._warnings.append(
                f"{reused:.0%} of the {self._parts} were also tested in {other.slug}. A round needs fresh text."
            )
        for holder, held in ((other, self._own), (self._own, other)):
            if self._share(held, [holder.test]) > _MOST_OVERLAP:
                self._warnings.append(
                    f"The test of {holder.slug} holds most of that of {held.slug}, "
                    f"so it cannot be released until the results of {held.slug} are final."
                )

    def _exposure(self, secret: _Round) -> _Exposure | None:
        """Return how much of a round's test teams can look up, or None if the new files play no real part in that."""
        public = self._public_texts(secret)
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
            self._probes[secret.slug] = _probes(self._files, secret.game, secret.files)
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


def _training_warning(game: Game, overlap: float) -> str:
    return (
        f"{overlap:.0%} of the test text's {game.wording.test_parts} are also in the training text. "
        "Whoever has that text can look up their answers."
    )


def _overlap(files: Files, game: Game, keys: Mapping[str, str], letters: bytes) -> float:
    probes = _probes(files, game, keys)
    return probes.share(probes.found_in(letters))


def _probes(files: Files, game: Game, keys: Mapping[str, str]) -> Probes:
    test = game.secret_text(files, keys)
    return probes_of(test.sentences, only_ends=test.only_ends)


def _read_letters(files: Files, text: _Text) -> bytes:
    game = text.owner.game
    if text.kind == "training":
        with files.local(text.key) as path, gzip.open(path, "rt", encoding="utf-8") as file:
            return b"".join(map(letters_of, game.read_shared_training(file)))
    keys = text.owner.files
    if text.kind == "test":
        return b"".join(letters_of("".join(words)) for words in game.secret_text(files, keys).sentences)
    # Kept apart, or the start of one item could pass for the answer of the one before.
    return b"\0".join(letters_of("".join(words)) for words in game.published_text(files, keys))
