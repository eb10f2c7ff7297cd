"""From closing to final results: work that was accepted in time ends, and then each team's final run.

A final run that has once paused holds up nothing here, or a team could delay the results for ever by resuming it.
Its row's scores of that run are awaited until the release.
"""

from datetime import timedelta
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, CampaignFinalized, ResultsFinal
from wordbet.server.foundation.database import Transaction, lock, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.schemas import Reply
from wordbet.server.jobs.parking import has_parked_jobs
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.live.final_runs import (
    held_final_runs,
    interrupted_final_runs,
    planned_final_entries,
    start_final_run,
)
from wordbet.server.subjects.submissions.arrivals import teams_with_arrivals
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team

# After a deadline, the time that the last uploads have to make themselves known.
_GRACE = timedelta(seconds=5)


class Finals(Reply):
    final: bool
    awaits_finalizing: bool = Field(description="The finals are by hand, and no organizer has finalized yet.")
    waiting_for: dict[str, str] = Field(description="By team, what of its work has not ended.")
    paused: list[str] = Field(
        description="Teams whose final run has paused, and not ended since. A release censors their missing windows."
    )
    submissions: dict[str, str] = Field(description="For these teams, the id of a submission that has not ended.")
    release_is_due: bool = Field(description="`releases_at` has passed, so the release follows the finals at once.")
    why_release_is_held: str | None = Field(
        default=None, description="Why a closed round cannot be released yet, for the sake of another round's test."
    )
    held: list[str] = Field(description="Teams whose final run an export holds, until an organizer rescores it.")


class _Work(NamedTuple):
    description: str
    submission_id: str | None


def finals_of(db: Transaction, campaign: Campaign) -> Finals:
    """Describe what stands between a campaign and its final results, or its release."""
    awaited = {}
    if campaign.state == "closed":
        for planned in planned_final_entries(db, campaign).values():
            awaited[planned.system.team] = _Work("its final run has not started", planned.id)
        awaited |= _teams_at_work(db, campaign)
    interrupted = interrupted_final_runs(db, campaign_id=campaign.id)
    paused = {each.system.team.name: each.id for each in interrupted if each.system.team.approved and not each.removed}
    held = {each.system.team.name: each.id for each in held_final_runs(db, campaign_id=campaign.id)}
    at_work = {team.name: work.submission_id for team, work in awaited.items() if work.submission_id}
    return Finals(
        final=campaign.is_final,
        awaits_finalizing=campaign.state == "closed" and _awaits_finalizing(campaign),
        waiting_for=dict(sorted((team.name, work.description) for team, work in awaited.items())),
        paused=sorted(paused),
        submissions=paused | held | at_work,
        release_is_due=campaign.state == "closed" and campaign.settings.has_release_date_passed,
        held=sorted(held),
    )


def finalize(db: Transaction, *, campaign: Campaign, actor: str) -> None:
    """Let the finals of a closed campaign begin. The campaign must be locked."""
    if campaign.state not in ("closed", "released"):
        raise Conflict(f"Only a closed campaign can be finalized; this one is {campaign.state}.")
    if _awaits_finalizing(campaign):
        campaign.finalized_at = now()
        record(db, CampaignFinalized(actor=actor, campaign_id=campaign.id))
    advance_finals(db, campaign)


def follow_finals(db: Transaction, campaign: Campaign) -> None:
    """Do as `advance_finals` for the sweep, which takes the lock only if there is something to do."""
    deadline = campaign.settings.deadline
    is_in_grace = deadline is not None and deadline == campaign.closed_at and now() < deadline + _GRACE
    if not is_in_grace and (_due_runs(db, campaign) or _can_become_final(db, campaign)):
        lock(db, campaign)
        advance_finals(db, campaign)


def advance_finals(db: Transaction, campaign: Campaign) -> None:
    """Start the final runs that can start, and make the results final if nothing is left. The campaign is locked."""
    for submission in _due_runs(db, campaign):
        campaign.final_runs_started = True
        start_final_run(db, campaign=campaign, submission=submission, actor=SERVER)
    if _can_become_final(db, campaign):
        campaign.final_at = now()
        record(db, ResultsFinal(actor=SERVER, campaign_id=campaign.id))


def _awaits_finalizing(campaign: Campaign) -> bool:
    has_begun = campaign.finalized_at or campaign.final_runs_started or campaign.is_final
    return campaign.settings.finals == "by_hand" and not has_begun


def _are_under_way(campaign: Campaign) -> bool:
    return campaign.stored_state == "closed" and not _awaits_finalizing(campaign)


def _due_runs(db: Transaction, campaign: Campaign) -> list[Submission]:
    """A team with work left is waited for, as that work may replace its row."""
    if not _are_under_way(campaign):
        return []
    busy = {team.id for team in _teams_at_work(db, campaign)}
    planned = planned_final_entries(db, campaign)
    return [planned[team_id] for team_id in sorted(planned.keys() - busy)]


def _can_become_final(db: Transaction, campaign: Campaign) -> bool:
    if campaign.is_final or not _are_under_way(campaign):
        return False
    return not _teams_at_work(db, campaign) and not planned_final_entries(db, campaign)


def _teams_at_work(db: Transaction, campaign: Campaign) -> dict[Team, _Work]:
    # Arrivals first: one ends only after its submission is stored, so an upload cannot slip between the two looks.
    arriving = teams_with_arrivals(db, campaign_id=campaign.id, until=campaign.closed_at or now())
    at_work = dict.fromkeys(arriving, _Work("an upload is being stored", None))
    interrupted = interrupted_final_runs(db, campaign_id=campaign.id)
    with_jobs = select(Job.submission_id).where(Job.campaign_id == campaign.id, Job.status.in_(UNFINISHED))
    counts = (Submission.kind != "baseline") & ~Submission.late
    for submission in db.scalars(select(Submission).where(Submission.id.in_(with_jobs), counts)):
        if submission not in interrupted:
            at_work[submission.system.team] = _Work(_work_on(db, submission), submission.id)
    return at_work


def _work_on(db: Transaction, submission: Submission) -> str:
    if submission.is_held:
        return "an export holds its final run; rescore it to let it go on here"
    if has_parked_jobs(db, submission_id=submission.id):
        return "its `wordbet connect` is awaited"
    if submission.final_run == "started":
        return "its final run is under way"
    return "its live entry is still being asked" if submission.kind == "endpoint" else "an upload is being scored"
