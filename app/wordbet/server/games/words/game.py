"""The word game, as hosting calls it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from wordbet.game.words.scores import SCORES
from wordbet.lm.kinds import KINDS
from wordbet.server.events.kinds import PrivateWindowsSent
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.storage import Files
from wordbet.server.games.words import baselines, drawing, exports, final_run, live_runs, summaries, texts
from wordbet.server.games.words.connections import WordConnections
from wordbet.server.games.words.corpus_report import CORPUS_REPORT
from wordbet.server.games.words.journal import forget_abandoned_replies
from wordbet.server.games.words.material import scored_item_ids, settings_of, whole_settings
from wordbet.server.games.words.pages import WordPages
from wordbet.server.games.words.reference import RUN_REFERENCE
from wordbet.server.games.words.runs import ASSEMBLE, SCORE, lists_weight
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.jobs import enqueue_for_campaign
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import Drawing, Game, Way, Wording
from wordbet.server.subjects.submissions.runs import Step
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.downloads import TEXT

_DECIDED_BY_OWN_ITEMS = {"items", "history", "windows", "practice"}
_BLOCK_CHARACTERS = 2**22


class WordGame(Game):
    name = "words"
    scores = SCORES
    pages = WordPages()
    connections = WordConnections()
    wording = Wording(
        title="word game",
        items="items",
        test_parts="longer sentences",
        way_in="Enter it with `wordbet submit` or `wordbet connect`.",
        asked_once="secret windows",
        final_parts="windows",
        if_missing="count as censored",
        final_ability="ranks windows",
        secret_part="the sampled windows",
        without_main_score="rank-only",
        final_run_event=PrivateWindowsSent,
    )
    job_kinds = (
        SCORE,
        live_runs.HANDSHAKE,
        live_runs.FETCH_LISTS,
        live_runs.SEARCH_WINDOWS,
        final_run.SEARCH_SECRET_WINDOWS,
        final_run.END_FINAL_RUN,
        baselines.TRAIN,
        baselines.COUNT_WINDOWS,
        ASSEMBLE,
        CORPUS_REPORT,
        RUN_REFERENCE,
    )

    # Its material

    sources = drawing.SOURCES
    inherited_sources = ("vocabulary", "training")
    items_role = "items.jsonl"
    answers_role = "answers.jsonl"
    test_roles = ("sentences.txt", "items.jsonl", "answers.jsonl", "practice-items.jsonl", "practice-answers.jsonl")
    shared_training_file = ("training.txt", TEXT)

    store_shared_training = staticmethod(texts.store_shared_training)
    secret_text = staticmethod(texts.secret_text)
    published_text = staticmethod(texts.published_text)
    scored_ids = staticmethod(scored_item_ids)

    def draw(
        self,
        files: Files,
        campaign: Campaign,
        settings: HostingSettings,
        given: Mapping[str, Path],
        other_rounds: Sequence[Campaign],
    ) -> Drawing:
        """What it shares with other rounds is left to the check for leaks."""
        return drawing.draw(files, campaign, settings, given)

    def read_shared_training(self, file: IO[str]) -> Iterator[str]:
        return iter(partial(file.read, _BLOCK_CHARACTERS), "")

    def follow_drawing(self, db: Transaction, campaign: Campaign) -> None:
        campaign.reference = None  # It was part of the old manifest.
        if campaign.has_text:
            enqueue_for_campaign(db, CORPUS_REPORT, campaign_id=campaign.id)

    def check_change(self, campaign: Campaign, settings: HostingSettings, new_sources: Collection[str]) -> None:
        if whole_settings(settings).own_vocabularies and not (campaign.has_text or "corpus" in new_sources):
            raise Conflict(drawing.NO_OWN_VOCABULARIES)

    def inherited_settings(self, rounds: Sequence[Campaign]) -> dict[str, Any]:
        """What a round's own items decided comes from the last round that had a text."""
        with_text = next((each for each in reversed(rounds) if each.has_text), rounds[-1])
        return with_text.settings.model_dump(include=_DECIDED_BY_OWN_ITEMS)

    def private_count(self, campaign: Campaign) -> int:
        settings = settings_of(campaign)
        return settings.private_count(settings.items)

    # Its runs

    baseline_kinds = staticmethod(baselines.trainable_kinds)
    enqueue_final_run = staticmethod(final_run.enqueue_missing_windows)
    clean_up = staticmethod(forget_abandoned_replies)

    def first_step(self, campaign: Campaign, way: Way) -> Step:
        if way == "upload":
            return Step(SCORE, weight=1)
        if way == "training":
            return Step(baselines.TRAIN, weight=lists_weight(campaign, "baseline"))
        # A handshake brings no lists: they come in later jobs.
        return Step(ASSEMBLE if way == "stored" else live_runs.HANDSHAKE, weight=0)

    def is_own_kind(self, kind: str) -> bool:
        return kind in KINDS

    def can_run_final(self, submission: Submission) -> bool:
        # Where all windows are secret, it has none yet.
        return submission.windows_key is not None or bool(submission.source.get("ranks_windows"))

    # Its scores

    basis = staticmethod(summaries.basis)
    visible_results = staticmethod(summaries.visible_results)
    summarise = staticmethod(summaries.summarise)
    losses = staticmethod(summaries.losses)
    row_scores = staticmethod(summaries.row_scores)
    released_columns = staticmethod(exports.released_columns)
    result_files = staticmethod(exports.result_files)
