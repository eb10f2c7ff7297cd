"""Taking entries off the leaderboard, putting them back, and correcting what a system is called."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.schemas import Body
from wordbet.server.lifecycle.renames import rename_system
from wordbet.server.subjects.baselines.entries import remove_baseline
from wordbet.server.subjects.submissions import rulings
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.fact_sheets import FactsChange, change_facts
from wordbet.server.web.route_access import AsSubmissionOrganizer, AsSubmitter
from wordbet.server.web.score_readers import change_and_describe
from wordbet.server.web.submission_status import SubmissionReply
from wordbet.text.names import Name, Remark

router = APIRouter(tags=["submissions"], prefix="/submissions/{submission_id}")


class Withdrawal(Body):
    reason: Remark | None = None


class Ruling(Body):
    reason: Annotated[Remark, Field(min_length=1)] = Field(description="Its team is shown this.")
    whole_system: bool = Field(False, description="Also the system's other submissions.")


class SystemChange(Body):
    name: Name | None = Field(None, description="In a series, it changes in every round.")
    facts: FactsChange | None = None


@router.post("/withdraw")
async def withdraw_submission(call: AsSubmitter, body: Withdrawal | None = None) -> SubmissionReply:
    """Take a submission off the leaderboard, and stop its run. A team may until closing, and gets no quota back."""

    def withdraw(db: Transaction) -> Submission:
        may = call.may_under_lock(db)
        submission = locked(db, Submission, call.submission.id)
        may.withdraw(submission).require()
        rulings.withdraw(db, submission=submission, reason=body.reason if body else None, actor=call.actor.name)
        return submission

    return await change_and_describe(call, withdraw)


@router.post("/disqualify")
async def disqualify_submission(call: AsSubmissionOrganizer, body: Ruling) -> SubmissionReply:
    """Take a submission off the leaderboard. Its system's earlier one then stands, unless `whole_system`."""

    def disqualify(db: Transaction) -> Submission:
        call.may_under_lock(db).change.require()
        return rulings.disqualify(db, submission_id=call.submission.id, **dict(body), actor=call.actor.name)

    return await change_and_describe(call, disqualify)


@router.post("/restore")
async def restore_submission(call: AsSubmissionOrganizer, body: Ruling) -> SubmissionReply:
    """Put back a submission that was withdrawn or disqualified."""

    def restore(db: Transaction) -> Submission:
        call.may_under_lock(db).change.require()
        return rulings.restore(db, submission_id=call.submission.id, **dict(body), actor=call.actor.name)

    return await change_and_describe(call, restore)


@router.delete("", status_code=204)
def delete_baseline(call: AsSubmissionOrganizer, whole_system: bool = True) -> None:
    """Remove a baseline for good: with every submission under its name, unless `whole_system` is false."""
    remove_baseline(
        call.site,
        campaign_id=call.campaign.id,
        submission_id=call.submission.id,
        whole_system=whole_system,
        actor=call.actor.name,
    )


@router.patch("/system")
async def change_system(call: AsSubmissionOrganizer, body: SystemChange) -> SubmissionReply:
    """Rename the submission's system, or correct its fact sheet."""

    def change(db: Transaction) -> Submission:
        actor = call.actor.name
        submission = db.get_one(Submission, call.submission.id)
        if body.name:
            call.may.manage_teams.require()
            rename_system(db, campaign=call.campaign, system_id=submission.system_id, name=body.name, actor=actor)
        if body.facts:
            settings = call.campaign.settings
            change_facts(
                db, system=submission.system, settings=settings, change=body.facts, keeps_choices=False, actor=actor
            )
        return submission

    return await change_and_describe(call, change)
