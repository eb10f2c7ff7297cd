"""Entering baselines, and naming one as the reference of `pp_text`."""

from functools import cache
from pathlib import Path
from typing import Any, get_args

from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import KINDS, find_kind, training_options
from wordbet.server.audit.service import record
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock, now
from wordbet.server.jobs.service import enqueue
from wordbet.server.refusals import NotFound
from wordbet.server.submissions.service import Entry, accept
from wordbet.server.submissions.tables import Submission
from wordbet.server.teams.service import baselines_team


@cache
def trainable_kinds() -> list[str]:
    """Return the kinds that need nothing but a text."""
    return [
        kind
        for kind in KINDS
        if not any(field.is_required() for field in find_kind(kind).options.model_fields.values())
    ]


def check_options(kind: str, options: dict[str, Any]) -> None:
    """No option may name a file: it would be one of the server's."""
    fields = find_kind(kind).options.model_fields
    if files := [name for name in options if name in fields and _takes_path(fields[name].annotation)]:
        raise WordbetError(f"The option {files[0]} names a file. Train with `wordbet train`, and submit its lists.")
    training_options(kind, options)


def add_baseline(
    db: Session,
    *,
    campaign_id: str,
    name: str,
    kind: str,
    options: dict[str, Any],
    ranks_windows: bool,
    training_key: str | None,
    actor: str,
) -> Submission:
    """Without `training_key`, train on the campaign's training text. The first text given becomes that."""
    team = baselines_team(db, campaign_id=campaign_id)
    campaign = db.get_one(Campaign, campaign_id)
    training_key = training_key or campaign.files.get("training")
    if training_key is None:
        raise WordbetError("A baseline needs the file `training`, as this campaign has no training text yet.")
    campaign.files = {"training": training_key} | campaign.files
    source = {"kind": kind, "options": options, "ranks_windows": ranks_windows, "training": training_key}
    entry = Entry(kind="baseline", name=name, source=source, received_at=now())
    return accept(db, campaign_id=campaign_id, team_id=team.id, entry=entry, actor=actor)


def name_reference(db: Session, *, campaign_id: str, submission_id: str | None, actor: str) -> None:
    submission = db.get(Submission, submission_id) if submission_id else None
    is_baseline = submission and submission.campaign_id == campaign_id and submission.kind == "baseline"
    if submission_id and not (submission and is_baseline and submission.rows_key):
        raise NotFound("This campaign has no such scored baseline.")
    if submission and submission.source["rank_only"]:
        raise WordbetError("A rank-only baseline places no bets, so it cannot be the reference.")
    campaign = db.get_one(Campaign, campaign_id)
    lock(db, campaign)
    campaign.reference = submission_id
    enqueue(db, kind="reference", campaign_id=campaign_id)
    subject = submission.system.name if submission else "word frequencies"
    record(db, actor=actor, action="named reference", subject=subject, campaign_id=campaign_id)


def _takes_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_takes_path, get_args(annotation)))
