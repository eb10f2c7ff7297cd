"""The corpus report of a campaign's test text."""

from dataclasses import asdict
from typing import Any

import orjson

from wordbet.server.events.kinds import CorpusReportFailed
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.storage import Files
from wordbet.server.games.words.material import material_of
from wordbet.server.jobs.kinds import SCORING, Commit, JobKind
from wordbet.server.subjects.campaigns.jobs import CampaignHooks, CampaignWork
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.text.corpus_report import corpus_report

_ROLE = "corpus-report.json"


def write_corpus_report(work: CampaignWork) -> Commit:
    """Store the report. The campaign takes it unless its text has changed meanwhile."""
    if not work.campaign.has_text:
        return lambda db: None  # Its own items have just replaced the text.
    key = work.campaign.new_key(_ROLE)
    report = corpus_report(material_of(work).test_text())
    work.site.files.write(key, orjson.dumps(asdict(report)))

    def commit(db: Transaction) -> None:
        campaign = locked(db, Campaign, work.campaign.id)
        if campaign.files.get("sentences.txt") == work.campaign.files["sentences.txt"]:
            campaign.files = campaign.files | {_ROLE: key}

    return commit


CORPUS_REPORT = JobKind("corpus-report", SCORING, write_corpus_report, CampaignHooks(CorpusReportFailed))


def read_corpus_report(files: Files, campaign: Campaign) -> dict[str, Any] | None:
    """Return the report, or None while its job has not finished."""
    if _ROLE not in campaign.files:
        return None
    return orjson.loads(files.read(campaign.files[_ROLE]))
