"""Accepting, listing, pinning and cancelling submissions."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import case, func, select, update

from wordbet.base.errors import WordbetError
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import BaselineSubmitted, EndpointSubmitted, SubmissionPinned, UploadSubmitted
from wordbet.server.foundation.database import Transaction, lock, locked
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.empty_systems import without_empty
from wordbet.server.subjects.submissions.quotas import is_late, require_room
from wordbet.server.subjects.submissions.runs import Step, cancel_run, record_about, start_run
from wordbet.server.subjects.submissions.tables import Kind, Submission
from wordbet.server.subjects.teams.roster import require_not_suspended
from wordbet.server.subjects.teams.systems import (
    ensure_system,
    present_name,
    require_new_name,
    set_system_name,
    system_among,
    systems_in_series,
    vocabulary_key_of,
)
from wordbet.server.subjects.teams.tables import System, Team
from wordbet.text.names import find_lookalike

_SUBMITTED = {"upload": UploadSubmitted, "endpoint": EndpointSubmitted, "baseline": BaselineSubmitted}


@dataclass(frozen=True)
class Entry:
    """What a team sends."""

    kind: Kind
    name: str
    source: dict[str, Any]
    received_at: datetime  # of its last byte: this is what the deadline is held against
    file_key: str | None = None
    secret: str | None = None
    predicted_perplexity: float | None = None
    idempotency_key: str | None = None


def accept(db: Transaction, *, team_id: str, entry: Entry, first_step: Step, actor: str) -> Submission:
    """Store a submission and its first job together, if the team may submit. For a retry, return the earlier one."""
    team = db.get_one(Team, team_id)
    # Closing takes the same lock, so it sees every submission that was accepted before it.
    campaign = locked(db, Campaign, team.campaign_id)
    lock(db, team)
    # An upload may have begun before a suspension.
    require_not_suspended(team)
    earlier = find_by_key(db, team_id=team_id, idempotency_key=entry.idempotency_key)
    if earlier:
        _require_same_request(earlier, entry)
        return earlier
    late = not team.is_baselines and is_late(campaign, entry.received_at)
    if not team.is_baselines:
        require_room(db, campaign=campaign, team_id=team_id, moment=entry.received_at)
    if not (team.is_baselines or late):
        # It was on time. If the results had become final all the same, they showed nothing secret, and now wait for it.
        campaign.final_at = None
    require_usable_name(db, team=team, name=entry.name)
    system = system_for(db, team=team, name=entry.name, actor=actor)
    submission = Submission(
        created_at=entry.received_at,
        campaign_id=campaign.id,
        team_id=team_id,
        system=system,
        kind=entry.kind,
        late=late,
        source=entry.source,
        secret=entry.secret,
        file_key=entry.file_key,
        vocabulary_key=vocabulary_key_of(campaign, system),
        predicted_perplexity=entry.predicted_perplexity,
        idempotency_key=entry.idempotency_key,
    )
    db.add(submission)
    db.flush()
    start_run(db, submission=submission, first_step=first_step)
    record_about(db, _SUBMITTED[entry.kind], submission, actor=actor, is_told=False)
    return submission


def require_usable_name(db: Transaction, *, team: Team, name: str) -> None:
    """Refuse a system's name that no new submission can go under."""
    systems = systems_in_series(db, team)
    system = system_among(systems, team, name)
    in_use = without_empty(db, systems)
    if system is None or system not in in_use:
        require_new_name(present_name(systems, name), others=[each.name for each in in_use])
    else:
        _require_unfixed(db, system)


def system_for(db: Transaction, *, team: Team, name: str, actor: str) -> System:
    """Return the locked team's system of a name that `require_usable_name` has allowed, which is made if need be.

    An empty one whose name differs only by case or spacing takes the new spelling.
    """
    systems = systems_in_series(db, team)
    name = present_name(systems, name)
    own = {each.name: each for each in systems if each.team_id == team.id}
    lookalike = None if name in own else find_lookalike(name, own)
    if lookalike and not without_empty(db, [own[lookalike]]):
        set_system_name(db, system=own[lookalike], name=name, actor=actor)
    return ensure_system(db, team=team, name=name)


def require_not_removed(submission: Submission) -> None:
    if submission.removed:
        raise Conflict(f"Submission {submission.id} was {submission.removed}. Only an organizer can restore it.")


def require_no_final_row(db: Transaction, *, campaign: Campaign, team_id: str, name: str) -> None:
    """For baselines, which may still be added when the results are final, but not in another's place."""
    scored = select(Submission.id).join(System, System.id == Submission.system_id)
    scored = scored.where(System.team_id == team_id, System.name == name, Submission.rows_key.is_not(None))
    if campaign.is_final and db.scalar(scored.limit(1)):
        raise Conflict("The results are final, and a baseline of this name is among them. Use another name.")


def find_by_key(db: Transaction, *, team_id: str, idempotency_key: str | None) -> Submission | None:
    """Return the submission that an earlier request with this key made."""
    if not idempotency_key:
        return None
    query = select(Submission).where(Submission.team_id == team_id, Submission.idempotency_key == idempotency_key)
    return db.scalar(query)


def list_submissions(
    db: Transaction, *, campaign_id: str, team_id: str | None = None, limit: int | None = None, offset: int = 0
) -> list[Submission]:
    """Return a campaign's submissions, or one team's, latest first."""
    query = select(Submission).where(Submission.campaign_id == campaign_id)
    if team_id:
        query = query.where(Submission.team_id == team_id)
    query = query.order_by(Submission.created_at.desc())
    return list(db.scalars(query.limit(limit).offset(offset)))


def standing_submissions(
    db: Transaction, *, campaign_id: str, late: bool = False, even_if_suspended: bool = False
) -> list[Submission]:
    """Return each system's pinned submission, or else its latest scored one; the earliest first.

    They are those of the official order, or with `late` those that stand apart from it.
    """
    can_stand = Submission.rows_key.is_not(None) & Submission.removed.is_(None) & (Submission.late == late)
    if not even_if_suspended:
        can_stand &= Team.approved
    # A final run fixes its system's row, even if a later entry is restored.
    pinned_first = case(
        (Submission.final_run.is_not(None), 0), (Submission.id == System.pinned_submission_id, 1), else_=2
    )
    place = func.row_number().over(partition_by=System.id, order_by=(pinned_first, Submission.created_at.desc()))
    places = (
        select(Submission.id, place.label("place"))
        .join(System, System.id == Submission.system_id)
        .join(Team, Team.id == System.team_id)
        .where(Submission.campaign_id == campaign_id, can_stand)
        .subquery()
    )
    query = select(Submission).join(places, places.c.id == Submission.id).where(places.c.place == 1)
    return list(db.scalars(query.order_by(Submission.created_at, Submission.id)))


def has_entries(db: Transaction, *, campaign_id: str) -> bool:
    """Return whether any team has submitted. Baselines are the organizers' own."""
    query = select(Submission.id).where(Submission.campaign_id == campaign_id, Submission.kind != "baseline")
    return db.scalar(query.limit(1)) is not None


def has_official_entry(db: Transaction, *, system: System) -> bool:
    official = select(Submission.id).where(Submission.system_id == system.id, ~Submission.late)
    return db.scalar(official.limit(1)) is not None


def count_late_entries(db: Transaction, *, campaign_id: str) -> None:
    """Make them ordinary ones, as the campaign has opened again: they came before its new deadline."""
    db.execute(update(Submission).where(Submission.campaign_id == campaign_id, Submission.late).values(late=False))


def pin(db: Transaction, *, system: System, submission_id: str | None, actor: str) -> None:
    """Choose which scored submission stands for a system on the leaderboard; with None, its latest.

    The campaign must be locked.
    """
    if submission_id != system.pinned_submission_id:
        _require_unfixed(db, system)
    if submission_id:
        submission = db.get(Submission, submission_id)
        if submission is None or submission.system_id != system.id or not submission.has_results:
            raise NotFound("This system has no such scored submission.")
        require_not_removed(submission)
    event = SubmissionPinned(
        actor=actor,
        subject=f"{system.name}: {submission_id or 'the latest'}",
        about=replace(system.about, id=submission_id or system.id),
        old={"pinned_submission_id": system.pinned_submission_id},
        new={"pinned_submission_id": submission_id},
        campaign_id=system.team.campaign_id,
    )
    record(db, event)
    system.pinned_submission_id = submission_id


def cancel(db: Transaction, *, submission_id: str, even_with_results: bool, actor: str) -> Submission:
    """Stop a submission's run. Cancelling twice does no harm."""
    submission = locked(db, Submission, submission_id)
    if submission.status == "cancelled":
        return submission
    if not has_unfinished_jobs(db, submission_id=submission_id):
        raise Conflict("This submission has already finished.")
    if submission.has_results and not even_with_results:
        raise Conflict("This submission has scores, so only an organizer can stop its final run or its rescoring.")
    cancel_run(db, submission=submission, actor=actor)
    return submission


def _require_unfixed(db: Transaction, system: System) -> None:
    final = db.scalar(select(Submission.id).where(Submission.system_id == system.id, Submission.final_run.is_not(None)))
    if final:
        raise Conflict(f"Your team's final run has fixed this system's row to submission {final}. Use another name.")


def _require_same_request(earlier: Submission, entry: Entry) -> None:
    # A run may add to the source, so the earlier one may hold more.
    has_same_source = entry.source.items() <= earlier.source.items()
    if entry.name not in (earlier.system.name, *earlier.system.former_names) or not has_same_source:
        raise WordbetError("This Idempotency-Key was already used for a different request.")
