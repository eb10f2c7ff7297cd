"""Entering baselines, and removing them."""

from functools import cache
from pathlib import Path
from typing import Any, get_args

from sqlalchemy import delete, select

from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import KINDS, find_kind, training_options
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import BaselineRemoved
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.baselines.jobs import TRAIN
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.service import Entry, accept, require_no_final_row
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.service import baselines_team
from wordbet.server.subjects.teams.tables import System


@cache
def trainable_kinds() -> list[str]:
    """Return the kinds that need nothing but a text."""
    return [kind for kind in KINDS if not _has_required_option(kind)]


def check_options(kind: str, options: dict[str, Any]) -> None:
    """Refuse wrong options, and any that names a file: it would be one of the server's."""
    fields = find_kind(kind).options.model_fields
    for name in options:
        if name in fields and _takes_path(fields[name].annotation):
            raise WordbetError(f"The option {name} names a file. Train with `wordbet train`, and submit its lists.")
    training_options(kind, options)


def add_baseline(
    db: Transaction,
    *,
    campaign_id: str,
    name: str,
    kind: str,
    options: dict[str, Any],
    ranks_windows: bool,
    training_key: str | None,
    actor: str,
) -> Submission:
    """Accept a baseline as a submission. Its run begins with training.

    Without `training_key`, it trains on the campaign's training text. The first text given becomes that,
    unless it would then be shared: nobody has said that teams may see it.
    """
    team = baselines_team(db, campaign_id=campaign_id)
    campaign = db.get_one(Campaign, campaign_id)
    require_no_final_row(db, campaign=campaign, team_id=team.id, name=name)
    training_key = training_key or campaign.files.get("training")
    if training_key is None:
        raise WordbetError("A baseline needs the file `training`, as this campaign has no training text yet.")
    if not campaign.settings.share_training:
        campaign.files = {"training": training_key} | campaign.files
    source = {
        "kind": kind,
        "options": options,
        "ranks_windows": ranks_windows,
        "training": training_key,
        "searched": True,
    }
    entry = Entry(kind="baseline", name=name, source=source, received_at=now())
    return accept(db, team_id=team.id, entry=entry, first_job=TRAIN, actor=actor)


def remove_baseline(site: Site, *, campaign_id: str, submission_id: str, actor: str) -> None:
    """Delete a baseline's system, with all its submissions. A draft that has no other is free to change again."""
    with site.transaction() as db:
        campaign = locked(db, Campaign, campaign_id)
        system = locked(db, Submission, submission_id).system
        if not system.team.is_baselines:
            raise Conflict("Only a baseline can be removed. A team's entry can be withdrawn or disqualified.")
        submissions = db.scalars(select(Submission).where(Submission.system_id == system.id)).all()
        if campaign.reference in [each.id for each in submissions]:
            raise Conflict("This baseline is the reference of pp_text. Choose another one under Analysis first.")
        db.execute(delete(System).where(System.id == system.id))
        record(db, BaselineRemoved(actor=actor, subject=system.name, campaign_id=campaign_id))
    for submission in submissions:
        if submission.file_key:
            site.files.delete(submission.file_key)


def _has_required_option(kind: str) -> bool:
    return any(field.is_required() for field in find_kind(kind).options.model_fields.values())


def _takes_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_takes_path, get_args(annotation)))
