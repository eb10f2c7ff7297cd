"""A campaign's leaderboard: which submissions stand on it. `evaluation` ranks them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wordbet.base.errors import WordbetError
from wordbet.evaluation.boards import Board, Row
from wordbet.evaluation.latex import escaped
from wordbet.evaluation.standings import standings, usable_order
from wordbet.game.scores import Summary
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.paired_tests import level_pairs
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.subjects.scores.cache import scores_of
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.fact_sheets import fact_sheet_of, find_choice, find_question


class Track(Reply):
    question: str
    choice: str


@dataclass(frozen=True)
class CampaignBoard:
    campaign: Campaign
    share: Share
    track: Track | None
    board: Board

    def origin(self, what: str) -> str:
        """Say what an export holds."""
        track = f" Track: {escaped(self.track.choice)}." if self.track else ""
        return f"Campaign {self.campaign.slug}, {what} of the {self.share} share.{track}"


def leaderboard_of(
    site: Site, campaign: Campaign, view: View, share: Share, *, wait_for_tests: bool = True
) -> CampaignBoard:
    """Return a row for each system, with its scores on `share`, in the order that `view` asks for."""
    track = _track_of(campaign, view)
    with site.transaction() as db:
        official = _in_track(campaign, standing_submissions(db, campaign_id=campaign.id), track)
        late = []
        if campaign.state != "open":
            late = _in_track(campaign, standing_submissions(db, campaign_id=campaign.id, late=True), track)
    rows = rows_of(site, campaign, [*official, *late], share)
    table = game_of(campaign).scores
    main = table[campaign.settings.main_score]
    comparable = campaign.settings.is_comparable
    tested_subset = usable_order(view.row_order, table, main, comparable=comparable).subset
    all_results = [submission.results for submission in official]
    board = standings(
        table,
        main,
        rows[: len(official)],
        late_rows=rows[len(official) :],
        indistinct=level_pairs(site, campaign, all_results, share, tested_subset, wait=wait_for_tests),
        order=view.row_order,
        comparable=comparable,
    )
    if not campaign.is_final:
        board = replace(board, caveat=f"Provisional: scores on the {share} share, before the results are final.")
    return CampaignBoard(campaign, share, track, board)


def rows_of(site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share) -> list[Row]:
    scores = scores_of(site, campaign, [each.results for each in submissions], share)
    return [row_of(campaign, each, scores[each.id]) for each in submissions]


def row_of(campaign: Campaign, submission: Submission, summary: Summary) -> Row:
    """Its details have the names that the API gives them."""
    system = submission.system
    details = {
        "submission_id": submission.id,
        "submitted_at": submission.created_at,
        "kind": submission.kind,
        "pinned": submission.id == system.pinned_submission_id,
        "late": submission.late,
        "facts": fact_sheet_of(system, campaign.settings),
    }
    row_scores = game_of(campaign).row_scores(campaign, submission, summary)
    return Row(system.team.name, system.name, summary, details | row_scores)


def _track_of(campaign: Campaign, view: View) -> Track | None:
    if view.choice is None:
        return None
    with_choices = [question for question in campaign.settings.questions if question.choices]
    if not with_choices:
        raise WordbetError("This campaign has no tracks: none of its questions has choices.")
    question = find_question(campaign.settings, view.question) if view.question else with_choices[0]
    return Track(question=question.name, choice=find_choice(question, view.choice))


def _in_track(campaign: Campaign, submissions: list[Submission], track: Track | None) -> list[Submission]:
    if track is None:
        return submissions
    sheets = {each.id: fact_sheet_of(each.system, campaign.settings) for each in submissions}
    return [each for each in submissions if sheets[each.id].answers.get(track.question) == track.choice]
