"""The 1998 campaign of Jardino et al., end to end over HTTP."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from wordbet.client.api import Client, campaign_path
from wordbet.formats.sample.draw import one_sentence_documents
from wordbet.lm.kinds import train, training_options
from wordbet.lm.model import LanguageModel
from wordbet.lm.perplexity import log_bets
from wordbet.server.app.web_server import running_server
from wordbet.server.foundation.logs import configure_logs
from wordbet.server.foundation.settings import Settings
from wordbet.server.operations.migrating import open_site
from wordbet.server.subjects.accounts.tokens import issue_token
from wordbet.studies.entrants import await_scores, campaign_vocabulary, submit_lists
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus, read_written_corpus

_SLUG = "shannon-game"


@contextmanager
def scratch_server() -> Iterator[tuple[str, str]]:
    """Run a server that touches no real installation, and yield its URL and an organizer's token."""
    configure_logs(logging.WARNING)
    with TemporaryDirectory() as folder:
        apart = {"database_url": None, "storage_url": None, "broker_url": None, "public_url": None}
        site = open_site(Settings.model_validate({"data_dir": folder, **apart}))
        with site.transaction() as db:
            token = issue_token(db)
        with running_server(site, "127.0.0.1", 0) as listener:
            yield listener.url, token


def run_campaign(
    training: Path, test: Path, vocabulary: Path | None, entrants: Sequence[str], settings: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """Return each entrant's scores, with `pp_is` added to `all` and `known`. An entrant is KIND or KIND:ORDER."""
    recipes = {entrant: _recipe(entrant) for entrant in entrants}
    with scratch_server() as (url, token), Client(url, token) as organizer, TemporaryDirectory() as folder:
        source: dict[str, Any] = {"vocabulary": vocabulary} if vocabulary else {"training": training}
        organizer.create_campaign(_SLUG, test, settings=settings, **source)
        organizer.request("POST", campaign_path(_SLUG, "open"))
        words = campaign_vocabulary(organizer, _SLUG)
        text = read_corpus(training, words.normalisation, settings.get("raw"), column=settings.get("text_column"))
        sentences = read_written_corpus(organizer.download(_SLUG, "sentences", Path(folder) / "sentences.txt"))
        results = {}
        for entrant, (kind, options) in recipes.items():
            model = train(kind, text, words, **options)
            with Client(url, organizer.add_team(_SLUG, entrant)["token"]) as lab:
                submission = submit_lists(lab, _SLUG, model, name=entrant)
                in_situ = _full_text_perplexities(model, sentences)
                scores = await_scores(lab, submission["id"])
            results[entrant] = {subset: scores[subset] | {"pp_is": in_situ.get(subset)} for subset in ("all", "known")}
        return results


def _recipe(entrant: str) -> tuple[str, dict[str, Any]]:
    kind, _, order = entrant.partition(":")
    options = {"order": order} if order else {}
    training_options(kind, options)
    return kind, options


def _full_text_perplexities(model: LanguageModel, text: Corpus) -> dict[str, float]:
    if model.rank_only:
        return {}
    logs = log_bets(model, one_sentence_documents(text), words_only=True)
    known = logs[text.word_ids(model.vocabulary) != model.vocabulary.unknown_id]
    return {name: float(np.exp(-values.mean())) for name, values in (("all", logs), ("known", known)) if len(values)}
