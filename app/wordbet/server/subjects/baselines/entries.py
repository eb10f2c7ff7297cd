"""Entering baselines, and removing them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from sqlalchemy import delete, select

from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import find_any_kind, training_options
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import BaselineRemoved
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.submissions.entries import Entry, accept, require_no_final_row
from wordbet.server.subjects.submissions.tables import ACTIVE, Submission
from wordbet.server.subjects.teams.roster import baselines_team
from wordbet.server.subjects.teams.tables import System, Team


def check_options(campaign: Campaign, kind: str, options: dict[str, Any]) -> None:
    """Refuse another game's kind, wrong options, and any that names a file: it would be one of the server's."""
    fields = find_any_kind(kind).options.model_fields
    game = game_of(campaign)
    if not game.is_own_kind(kind):
        raise WordbetError(
            f"The {game.wording.title} has no {kind}. Its kinds are: {', '.join(game.baseline_kinds())}."
        )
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

    Without `training_key`, it trains on the campaign's training text, or on the one that is about to become that.
    """
    team = baselines_team(db, campaign_id=campaign_id)
    campaign = db.get_one(Campaign, campaign_id)
    require_no_final_row(db, campaign=campaign, team_id=team.id, name=name)
    training_key = training_key or campaign.files.get("training") or _training_on_trial(db, campaign)
    if training_key is None:
        raise WordbetError("A baseline needs the file `training`, as this campaign has no training text yet.")
    source = {
        "kind": kind,
        "options": options,
        "ranks_windows": ranks_windows,
        "training": training_key,
        "searched": True,
    }
    entry = Entry(kind="baseline", name=name, source=source, received_at=now())
    first_step = game_of(campaign).first_step(campaign, "training")
    return accept(db, team_id=team.id, entry=entry, first_step=first_step, actor=actor)


def remove_baseline(site: Site, *, campaign_id: str, submission_id: str, whole_system: bool, actor: str) -> None:
    """Delete a baseline's submission, or all under its name. A draft that has no other is free to change again."""
    with site.transaction() as db:
        campaign = locked(db, Campaign, campaign_id)
        submission = locked(db, Submission, submission_id)
        system = submission.system
        if not system.team.is_baselines:
            raise Conflict("Only a baseline can be removed. A team's entry can be withdrawn or disqualified.")
        others = select(Submission.id).where(Submission.system_id == system.id, Submission.id != submission_id)
        if whole_system or db.scalar(others.limit(1)) is None:
            submissions = _delete_system(db, campaign, system, actor)
        else:
            submissions = [_delete_submission(db, campaign, submission, actor)]
    delete_models(site, submissions)


def delete_baselines(db: Transaction, *, campaign: Campaign, actor: str) -> list[Submission]:
    """Delete all the baselines of a locked campaign. Return their submissions, for `delete_models` after the commit."""
    systems = db.scalars(select(System).join(Team).where(Team.campaign_id == campaign.id, Team.is_baselines)).all()
    return [submission for system in systems for submission in _delete_system(db, campaign, system, actor)]


def delete_models(site: Site, submissions: Iterable[Submission]) -> None:
    for submission in submissions:
        if submission.file_key:
            site.files.delete(submission.file_key)


def _delete_system(db: Transaction, campaign: Campaign, system: System, actor: str) -> list[Submission]:
    submissions = list(db.scalars(select(Submission).where(Submission.system_id == system.id)))
    _require_no_reference(campaign, submissions)
    db.execute(delete(System).where(System.id == system.id))
    record(db, BaselineRemoved(actor=actor, subject=system.name, campaign_id=campaign.id))
    return submissions


def _delete_submission(db: Transaction, campaign: Campaign, submission: Submission, actor: str) -> Submission:
    _require_no_reference(campaign, [submission])
    system = submission.system
    if system.pinned_submission_id == submission.id:
        system.pinned_submission_id = None
    db.execute(delete(Submission).where(Submission.id == submission.id))
    removed = {"submission": submission.id}
    record(db, BaselineRemoved(actor=actor, subject=system.name, old=removed, campaign_id=campaign.id))
    return submission


def _require_no_reference(campaign: Campaign, submissions: Iterable[Submission]) -> None:
    if campaign.reference in [each.id for each in submissions]:
        raise Conflict("This baseline is the reference of pp_text. Choose another one under Analysis first.")


def _training_on_trial(db: Transaction, campaign: Campaign) -> str | None:
    """Return the text of the first baseline under way, which the campaign will keep if that one succeeds."""
    if campaign.settings.share_training:
        return None
    query = select(Submission.source).where(
        Submission.campaign_id == campaign.id, Submission.kind == "baseline", Submission.status.in_(ACTIVE)
    )
    sources = db.scalars(query.order_by(Submission.created_at))
    return next((source["training"] for source in sources if "training" in source), None)


def _takes_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_takes_path, get_args(annotation)))
