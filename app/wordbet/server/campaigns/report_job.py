"""The corpus report of a campaign's test text."""

from dataclasses import asdict
from typing import Any

import orjson
from sqlalchemy.orm import Session

from wordbet.server.campaigns.material import Material
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock
from wordbet.server.jobs.work import Commit, Work
from wordbet.server.storage import Files
from wordbet.text.statistics import corpus_report

_ROLE = "corpus-report.json"


def write_corpus_report(work: Work) -> Commit:
    key = work.campaign.new_key(_ROLE)
    report = corpus_report(Material(work.site.files, work.campaign).test_text())
    work.site.files.write(key, orjson.dumps(asdict(report)))

    def commit(db: Session) -> None:
        campaign = db.get_one(Campaign, work.campaign.id)
        lock(db, campaign)
        if campaign.files["sentences.txt"] == work.campaign.files["sentences.txt"]:
            campaign.files = campaign.files | {_ROLE: key}

    return commit


def read_corpus_report(files: Files, campaign: Campaign) -> dict[str, Any] | None:
    """Return the report, or None while its job has not finished."""
    return orjson.loads(files.read(campaign.files[_ROLE])) if _ROLE in campaign.files else None
