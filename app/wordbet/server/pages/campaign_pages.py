"""Pages for running a campaign, and for taking part in one."""

from typing import get_args

from fastapi import APIRouter, Response

from wordbet.game.scales import Scale
from wordbet.server.events.audit import latest_entries
from wordbet.server.jobs.queue import queue_state
from wordbet.server.lifecycle.campaign_changes import are_settings_fixed
from wordbet.server.lifecycle.deletion import can_be_deleted
from wordbet.server.lifecycle.leaks import Leaks, leaks_of
from wordbet.server.lifecycle.new_campaigns import preview_of
from wordbet.server.lifecycle.states import finals_with_hold, why_not_open_again, why_opening_leaks
from wordbet.server.pages.rendering import page
from wordbet.server.pages.settings_form import form_groups
from wordbet.server.subjects.accounts.appointments import organizers_of
from wordbet.server.subjects.campaigns.announcements import list_announcements
from wordbet.server.subjects.campaigns.dates import time_zones
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.live.final_runs import can_run_final, planned_final_entries
from wordbet.server.subjects.submissions.empty_systems import without_empty
from wordbet.server.subjects.submissions.entries import list_submissions
from wordbet.server.subjects.submissions.quotas import usage_of
from wordbet.server.subjects.teams.fact_sheets import fact_sheet_of
from wordbet.server.subjects.teams.memberships import memberships_in
from wordbet.server.subjects.teams.systems import list_systems
from wordbet.server.subjects.teams.terms import has_accepted_latest_terms
from wordbet.server.web.route_access import AsCampaignOrganizer, AsTeam, AsVisitor
from wordbet.server.web.schemas import Before, Offset
from wordbet.server.web.score_readers import shows_scores
from wordbet.server.web.submission_status import submission_replies

router = APIRouter(include_in_schema=False, prefix="/campaigns/{slug}")
_PAGE = 50


@router.get("")
def campaign_page(call: AsVisitor) -> Response:
    with call.site.transaction() as db:
        announcements = list_announcements(db, campaign_id=call.campaign.id)
    has_accepted = call.own_team is None or has_accepted_latest_terms(call.campaign, call.own_team)
    has_training = SHARED_TRAINING in call.campaign.files
    return page(
        call, "campaign.html", announcements=announcements, has_accepted=has_accepted, has_training=has_training
    )


@router.get("/team")
@shows_scores
def team_page(call: AsTeam) -> Response:
    with call.site.transaction() as db:
        submissions = list_submissions(db, campaign_id=call.campaign.id, team_id=call.team.id, limit=200)
    replies = submission_replies(call.site, call.campaign, submissions)
    # All that a run changes is read after its status, so that a page which shows its end shows what followed from it.
    with call.site.transaction() as db:
        submissions = list_submissions(db, campaign_id=call.campaign.id, team_id=call.team.id, limit=200)
        usage = usage_of(db, campaign=call.campaign, team_id=call.team.id)
        systems = without_empty(db, list_systems(db, team_id=call.team.id))
        planned = planned_final_entries(db, call.campaign).get(call.team.id)
    return page(
        call,
        "team.html",
        submissions=replies,
        usage=usage,
        systems=systems,
        fact_sheets={system.name: fact_sheet_of(system, call.campaign.settings) for system in systems},
        has_accepted=has_accepted_latest_terms(call.campaign, call.team),
        scales=get_args(Scale),
        has_final_runs=call.campaign.settings.has_final_run,
        planned=planned,
        able_to_run_final=[each.id for each in submissions if can_run_final(call.campaign, each)],
    )


@router.get("/control")
@shows_scores
def control_page(call: AsCampaignOrganizer, offset: Offset = 0) -> Response:
    leaks = leaks_of(call.site, call.campaign) if call.campaign.state == "closed" else Leaks()
    with call.site.transaction() as db:
        submissions = list_submissions(db, campaign_id=call.campaign.id, limit=_PAGE + 1, offset=offset)
        teams = memberships_in(db, call.campaign.place)
        organizers = organizers_of(db, call.campaign.place)
        announcements = list_announcements(db, campaign_id=call.campaign.id)
        events = latest_entries(db, campaign_id=call.campaign.id, series_id=call.campaign.series_id, limit=8)
        can_open_again = not (why_not_open_again(db, call.campaign) or why_opening_leaks(db, call.campaign, leaks))
    return page(
        call,
        "control.html",
        submissions=submission_replies(call.site, call.campaign, submissions[:_PAGE]),
        paging={"offset": offset, "step": _PAGE, "more": len(submissions) > _PAGE},
        teams=teams,
        events=events,
        organizers=organizers,
        announcements=announcements,
        queue=queue_state(call.site, campaign_id=None if call.may.administer else call.campaign.id),
        kinds=game_of(call.campaign).baseline_kinds(),
        finals=finals_with_hold(call.site, call.campaign),
        can_open_again=can_open_again,
    )


@router.get("/preview")
def preview_page(call: AsCampaignOrganizer) -> Response:
    with call.site.transaction() as db:
        fixed = are_settings_fixed(db, call.campaign)
    return page(call, "preview.html", preview=preview_of(call.site, call.campaign), fixed=fixed)


@router.get("/settings")
def settings_page(call: AsCampaignOrganizer) -> Response:
    with call.site.transaction() as db:
        fixed = are_settings_fixed(db, call.campaign)
        deletable = can_be_deleted(db, call.campaign)
    not_now = {"announced"} if call.campaign.state != "draft" else set()
    if call.campaign.state in ("draft", "open"):
        not_now.add("archived")
    groups = form_groups(call.campaign.settings, fixed=fixed, without=not_now)
    return page(call, "settings.html", groups=groups, fixed=fixed, deletable=deletable, zones=sorted(time_zones()))


@router.get("/review")
def review_page(call: AsCampaignOrganizer, offset: Offset = 0) -> Response:
    game = game_of(call.campaign)
    return page(call, f"{game.name}/review.html", **game.pages.review(call.site, call.campaign, offset))


@router.get("/audit")
def audit_page(call: AsCampaignOrganizer, before: Before = None) -> Response:
    campaign = call.campaign
    with call.site.transaction() as db:
        events = latest_entries(db, campaign_id=campaign.id, series_id=campaign.series_id, limit=201, before=before)
    return page(call, "audit.html", events=events[:200], more=len(events) > 200)
