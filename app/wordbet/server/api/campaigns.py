from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, cast

from fastapi import APIRouter, Body
from pydantic import Field, TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool

from wordbet.base.errors import WordbetError
from wordbet.server.foundation.schemas import Reply
from wordbet.server.lifecycle import campaign_changes, deletion, new_campaigns
from wordbet.server.lifecycle.finals import Finals, finalize
from wordbet.server.lifecycle.new_campaigns import preview_of
from wordbet.server.lifecycle.states import finals_with_hold, locked_as_dated, move_by_hand
from wordbet.server.subjects.campaigns import catalogue
from wordbet.server.subjects.campaigns.settings import AnySettings
from wordbet.server.subjects.campaigns.tables import Campaign, Share, State
from wordbet.server.subjects.game import all_games, game_of
from wordbet.server.web.bodies import Form, receive_form
from wordbet.server.web.calls import Call, CampaignCall
from wordbet.server.web.route_access import (
    AsAnyone,
    AsCampaignCreator,
    AsCampaignOrganizer,
    AsOrganizerEvenIfArchived,
    AsVisitor,
    series_for_new_campaign,
)
from wordbet.server.web.schemas import AskFirst, form_body
from wordbet.text.names import Slug

router = APIRouter(tags=["campaigns"])
_TEXTS_AND_SETTINGS = {
    "corpus": "File: the test text.",
    "items": "File: your own items, instead of a test text.",
    "answers": "File: their answers, unless the items have them.",
    "vocabulary": "File: one word a line.",
    "training": "File: a training text, for baselines, and for the vocabulary if none is given.",
    "settings": "A JSON object, with fields of CampaignSettings, or of ByteCampaignSettings.",
}


class CampaignReply(Reply):
    slug: str
    series: str | None = Field(description="The slug of the series that it is a round of.")
    state: State
    final: bool = Field(description="Nothing that a team does can change a score any more.")
    created_at: datetime
    settings: AnySettings
    vocabulary_size: int | None = Field(description="Null in the byte game.")
    has_text: bool = Field(description="If false, the organizer brought the items, and some scores are absent.")
    warnings: list[str] = Field(description="About the text; for organizers only.")


class PreviewItem(Reply):
    id: int
    context: list[str]
    history: list[list[str]] = Field(default_factory=list)
    answer: str


class Preview(Reply):
    sentences: int
    repeated_sentences: int
    words: int
    vocabulary_size: int
    unknown_rate: float
    history_share: float = Field(0, description="Of the test text's words, those that histories publish.")
    recognised: list[str] = Field(default_factory=list, description="What the texts' files were taken to be.")
    warnings: list[str]
    items: list[PreviewItem]
    domains: dict[str, int] = Field(default_factory=dict, description="With `domain_column`, the items in each.")
    corpus_report: dict[str, Any] | None = Field(description="As from `wordbet corpus-report`; null until it is ready.")


class PreviewPassage(Reply):
    id: int
    domain: str | None
    share: Share
    text: str


class PreviewDomain(Reply):
    name: str | None
    documents: int
    public: int = Field(description="Its passages in this share.")
    private: int
    practice: int


class BytePreview(Reply):
    documents: int
    repeated_documents: int
    used_documents: int = Field(description="Left out, since another round of the series has drawn from them.")
    bytes: int = Field(description="Of the passages of both shares.")
    domains: list[PreviewDomain]
    recognised: list[str]
    warnings: list[str]
    passages: list[PreviewPassage]


_PREVIEWS: TypeAdapter[Preview | BytePreview] = TypeAdapter(Preview | BytePreview)


def campaign_reply(call: Call, campaign: Campaign) -> CampaignReply:
    may = call.may.within(campaign)
    settings = campaign.settings
    if not may.see_seed:
        settings = settings.model_copy(update={"seed": None})
    return CampaignReply(
        slug=campaign.slug,
        series=campaign.series.slug if campaign.series else None,
        state=campaign.state,
        final=campaign.is_final,
        created_at=campaign.created_at,
        settings=cast(AnySettings, settings),
        vocabulary_size=campaign.preview.get("vocabulary_size"),
        has_text=campaign.has_text,
        warnings=catalogue.warnings_of(campaign) if may.organize else [],
    )


@router.post(
    "/campaigns",
    status_code=201,
    openapi_extra=form_body(
        ["slug"],
        slug="The campaign's name in URLs.",
        series="The slug of a series, whose next round it is. What is not given is as in the last round.",
        **_TEXTS_AND_SETTINGS,
    ),
)
async def create_campaign(call: AsCampaignCreator, ask_first: AskFirst = False) -> CampaignReply:
    """Create a draft from a test text, or from your own items."""
    async with receive_form(call, ["slug", "series", *_TEXTS_AND_SETTINGS]) as form:
        series = await run_in_threadpool(series_for_new_campaign, call, form.text("series"))
        campaign = await run_in_threadpool(
            new_campaigns.create_campaign,
            call.site,
            slug=checked_slug(form.text("slug")),
            values=form.json_object("settings"),
            series=series,
            ask_first=ask_first,
            sources=_texts_in(form),
            actor=call.actor.name,
        )
    return campaign_reply(call, campaign)


@router.get("/campaigns")
def list_campaigns(call: AsAnyone) -> list[CampaignReply]:
    """Your own campaigns and the listed ones, latest first."""
    with call.site.transaction() as db:
        campaigns = catalogue.list_campaigns(db)
    return [campaign_reply(call, each) for each in campaigns if call.may.within(each).find_listed]


@router.get("/campaigns/{slug}")
def show_campaign(call: AsVisitor) -> CampaignReply:
    """A campaign's state and settings."""
    return campaign_reply(call, call.campaign)


@router.patch("/campaigns/{slug}")
def change_campaign(
    call: AsOrganizerEvenIfArchived,
    changes: Annotated[dict[str, Any], Body(description="Fields of its settings.")],
    ask_first: AskFirst = False,
) -> CampaignReply:
    """Change some settings. In a draft, this may draw the items again. A new deadline opens a closed campaign again."""
    changed = campaign_changes.change_campaign(
        call.site, campaign=call.campaign, changes=changes, texts={}, ask_first=ask_first, actor=call.actor.name
    )
    return campaign_reply(call, changed)


@router.post("/campaigns/{slug}/texts", openapi_extra=form_body([], **_TEXTS_AND_SETTINGS))
async def replace_texts(call: AsCampaignOrganizer, ask_first: AskFirst = False) -> CampaignReply:
    """Replace some of a draft's files, perhaps with some settings, and draw its items again. The others stay."""
    if call.campaign.series:
        # The checks tell whether a text is in another round's secret test.
        call.may.within_series(call.campaign.series).organize.require()
    async with receive_form(call, _TEXTS_AND_SETTINGS) as form:
        texts = _texts_in(form)
        if not texts:
            raise WordbetError(f"Give at least one of these files: {', '.join(game_of(call.campaign).sources)}.")
        changed = await run_in_threadpool(
            campaign_changes.change_campaign,
            call.site,
            campaign=call.campaign,
            changes=form.json_object("settings"),
            texts=texts,
            ask_first=ask_first,
            actor=call.actor.name,
        )
    return campaign_reply(call, changed)


@router.delete("/campaigns/{slug}", status_code=204)
def delete_campaign(call: AsCampaignOrganizer) -> None:
    """Delete a campaign that no team has entered."""
    deletion.delete_campaign(call.site, campaign_id=call.campaign.id, actor=call.actor.name)


@router.get("/campaigns/{slug}/preview")
def preview_campaign(call: AsCampaignOrganizer) -> Preview | BytePreview:
    """Some items with their answers, or some passages; figures about the text; and warnings."""
    return _PREVIEWS.validate_python(preview_of(call.site, call.campaign))


@router.post("/campaigns/{slug}/open")
def open_campaign(call: AsCampaignOrganizer) -> CampaignReply:
    """Publish the items, and accept submissions."""
    return _move(call, "open")


@router.post("/campaigns/{slug}/close")
def close_campaign(call: AsCampaignOrganizer) -> CampaignReply:
    """Stop accepting submissions. Work that was accepted in time goes on."""
    return _move(call, "closed")


@router.get("/campaigns/{slug}/finals")
def show_finals(call: AsCampaignOrganizer) -> Finals:
    """Whether the results are final, whom they wait for, whose final run is paused, and why a release is held."""
    return finals_with_hold(call.site, call.campaign)


@router.post("/campaigns/{slug}/finalize")
def finalize_campaign(call: AsCampaignOrganizer) -> CampaignReply:
    """With `finals=by_hand`: start the final runs, and show the final scores once all work has ended."""
    with call.site.transaction() as db:
        campaign = locked_as_dated(db, call.campaign.id)
        finalize(db, campaign=campaign, actor=call.actor.name)
    return campaign_reply(call, campaign)


@router.post("/campaigns/{slug}/release")
def release_campaign(call: AsCampaignOrganizer) -> CampaignReply:
    """Show teams the answers, the full sentences and their per-item results, and end paused final runs. For good."""
    return _move(call, "released")


def _texts_in(form: Form) -> dict[str, Path]:
    roles = {role for game in all_games() for role in game.sources}
    return {role: path for role, path in form.parts.items() if role in roles}


def _move(call: CampaignCall, state: State) -> CampaignReply:
    campaign = move_by_hand(call.site, campaign=call.campaign, state=state, actor=call.actor.name)
    return campaign_reply(call, campaign)


def checked_slug(slug: str) -> str:
    try:
        return TypeAdapter(Slug).validate_python(slug)
    except ValidationError:
        raise WordbetError("A slug has 1 to 64 letters, digits, hyphens, dots or underscores.") from None
