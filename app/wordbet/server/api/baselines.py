from fastapi import APIRouter
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.baselines import entries
from wordbet.server.subjects.campaigns.settings import DEFAULT_GAME, parse_settings
from wordbet.server.subjects.game import game_for
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.web.bodies import Form, receive_form
from wordbet.server.web.calls import CampaignCall
from wordbet.server.web.route_access import AsAnswerReader, AsAnyOrganizer, AsCampaignOrganizer
from wordbet.server.web.schemas import form_body
from wordbet.server.web.submission_status import SubmissionReply, submission_reply
from wordbet.text.names import Name

router = APIRouter(tags=["baselines"])
_FIELDS = {
    "kind": "One of /baseline-kinds.",
    "name": "The system's name; by default, its kind.",
    "options": 'The options of `wordbet train KIND`, as a JSON object such as {"order": 4}.',
    "windows": "`false` skips the windows, which take long with models that are not back-off n-grams.",
    "training": "File: the training text; by default, the campaign's.",
}


class _Choices(Body):
    name: Name
    windows: bool


class BaselineReply(Reply):
    name: str
    submission_id: str


@router.get("/baseline-kinds")
def list_baseline_kinds(call: AsAnyOrganizer, game: str = DEFAULT_GAME) -> list[str]:
    """The kinds of model that the server can train for a game."""
    return game_for(parse_settings({"game": game})).baseline_kinds()


@router.get("/campaigns/{slug}/baselines")
def list_baselines(call: AsAnswerReader) -> list[BaselineReply]:
    """The scored baselines, to compare with. For teams, after release."""
    with call.site.transaction() as db:
        standing = standing_submissions(db, campaign_id=call.campaign.id)
    return [BaselineReply(name=each.system.name, submission_id=each.id) for each in standing if each.kind == "baseline"]


@router.post("/campaigns/{slug}/baselines", status_code=202, openapi_extra=form_body(["kind"], **_FIELDS))
async def add_baseline(call: AsCampaignOrganizer) -> SubmissionReply:
    """Train a reference system as a job, and put it on the leaderboard."""
    async with receive_form(call, _FIELDS) as form:
        return await run_in_threadpool(_add, call, form)


def _add(call: CampaignCall, form: Form) -> SubmissionReply:
    kind = form.text("kind")
    options = form.json_object("options")
    entries.check_options(call.campaign, kind, options)
    try:
        choices = _Choices.model_validate({"name": form.text("name") or kind, "windows": form.text("windows") or True})
    except ValidationError as error:
        raise WordbetError(describe_invalid(error)) from None
    training_key = None
    if "training" in form.parts:
        training_key = call.campaign.new_key("training")
        call.site.files.put(training_key, form.parts["training"])
    with call.site.transaction() as db:
        submission = entries.add_baseline(
            db,
            campaign_id=call.campaign.id,
            name=choices.name,
            kind=kind,
            options=options,
            ranks_windows=choices.windows,
            training_key=training_key,
            actor=call.actor.name,
        )
    return submission_reply(call.site, call.campaign, submission)
