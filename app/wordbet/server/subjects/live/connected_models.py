"""Entering a model that fetches the worker's requests itself, and connecting it again."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import select

from wordbet.base.errors import WordbetError
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import ModelInfo, game_of
from wordbet.server.subjects.live.final_runs import require_final_run, require_no_other_run, resume_final_run
from wordbet.server.subjects.submissions.entries import (
    Entry,
    accept,
    list_submissions,
    require_no_final_row,
    require_usable_name,
)
from wordbet.server.subjects.submissions.quotas import require_room
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.roster import baselines_team
from wordbet.server.subjects.teams.systems import find_system, require_system_name, vocabulary_key_of
from wordbet.server.subjects.teams.tables import Team


@dataclass(frozen=True)
class Prospect:
    """What connecting under a name would come to."""

    submission: Submission | None
    entry_refusal: str | None
    final_refusal: str | None


def prospect_of(db: Transaction, *, campaign: Campaign, team: Team | None, name: str) -> Prospect:
    """Change nothing. Without a team, it is for a baseline."""
    if team is None:
        owner = db.scalar(select(Team).where(Team.campaign_id == campaign.id, Team.is_baselines))
        refusal = _refusal_of(lambda: _require_baseline_name(db, campaign, owner, name))
        return Prospect(_current_submission(db, owner, name) if owner else None, refusal, final_refusal=None)
    submission = _current_submission(db, team, name)
    return Prospect(
        submission,
        entry_refusal=_refusal_of(lambda: _require_entry(db, campaign, team, name)),
        final_refusal=_refusal_of(lambda: _require_own_final_run(db, campaign, team, submission)),
    )


def enter_connected(
    db: Transaction,
    site: Site,
    *,
    campaign: Campaign,
    team: Team | None,
    name: str,
    info: ModelInfo,
    fingerprint: list[float],
    predicted_perplexity: float | None,
    idempotency_key: str | None,
    actor: str,
) -> Submission:
    """Accept a connected model as a team's live entry or, without a team, as a baseline."""
    if team is None:
        team = baselines_team(db, campaign_id=campaign.id)
        require_no_final_row(db, campaign=campaign, team_id=team.id, name=name)
    vocabulary_key = vocabulary_key_of(campaign, find_system(db, team_id=team.id, name=name))
    game = game_of(campaign)
    stored_info = game.connections.admit(site.files, campaign, info, vocabulary_key)
    entry = Entry(
        kind="baseline" if team.is_baselines else "endpoint",
        name=name,
        source={"connected": True, "info": stored_info, "fingerprint": fingerprint},
        received_at=now(),
        predicted_perplexity=predicted_perplexity,
        idempotency_key=idempotency_key,
    )
    return accept(db, team_id=team.id, entry=entry, first_step=game.first_step(campaign, "connected"), actor=actor)


def connect_again(
    db: Transaction, site: Site, *, campaign: Campaign, submission_id: str, info: ModelInfo, actor: str
) -> Submission:
    """Take a model's new `info`, and go on with its final run if that is paused. The campaign must be locked."""
    submission = locked(db, Submission, submission_id)
    connections = game_of(campaign).connections
    connections.ask_anew(db, submission, info)
    stored_info = connections.admit(site.files, campaign, info, submission.vocabulary_key)
    submission.source = submission.source | {"info": stored_info}
    resume_final_run(db, campaign=campaign, submission=submission, actor=actor)
    return submission


def _current_submission(db: Transaction, team: Team, name: str) -> Submission | None:
    """Return the system's connected submission that has work left, or else its row, if that is a connected one."""
    of_team = list_submissions(db, campaign_id=team.campaign_id, team_id=team.id)
    system = find_system(db, team_id=team.id, name=name)
    of_system = [each for each in of_team if each.system is system and not each.removed]
    # The official entry comes first, as the finals may be waiting for it.
    of_system.sort(key=lambda each: each.late)
    for each in of_system:
        if each.is_connected and (each.final_run == "started" or has_unfinished_jobs(db, submission_id=each.id)):
            return each
    scored = [each for each in of_system if each.has_results]
    standing = max(scored, key=lambda each: each.id == each.system.pinned_submission_id, default=None)
    return standing if standing and standing.is_connected else None


def _refusal_of(check: Callable[[], None]) -> str | None:
    try:
        check()
    except WordbetError as refusal:
        return str(refusal)
    return None


def _require_baseline_name(db: Transaction, campaign: Campaign, team: Team | None, name: str) -> None:
    if team is None:
        require_system_name(name)
        return
    require_usable_name(db, team=team, name=name)
    require_no_final_row(db, campaign=campaign, team_id=team.id, name=name)


def _require_entry(db: Transaction, campaign: Campaign, team: Team, name: str) -> None:
    require_room(db, campaign=campaign, team_id=team.id, moment=now())
    require_usable_name(db, team=team, name=name)


def _require_own_final_run(db: Transaction, campaign: Campaign, team: Team, submission: Submission | None) -> None:
    require_final_run(campaign)
    require_no_other_run(db, team, submission)
    if team.final_run_at is None and campaign.state == "closed" and not campaign.is_final:
        raise Conflict("The campaign has closed, and your final run has not been started yet. Try again later.")
    if team.final_run_at is None and campaign.state != "open":
        raise Conflict("A team can start its final run only while the campaign is open.")
